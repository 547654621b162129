"""A part's own signals and counters, for a trace and a report to find."""

import operator
from collections import Counter

from diamond_sim.tlm.module import Module

_MOST_BITS = 64


class Wire(Module):
    """A whole number without a sign, which a trace shows. It is 0 until it is `set`."""

    def __init__(self, name: str, parent: Module, bits: int = 32) -> None:
        super().__init__(name, parent)
        if not 1 <= operator.index(bits) <= _MOST_BITS:
            raise ValueError(f"{self.name!r} must have from 1 to {_MOST_BITS} bits, not {bits}")
        self.bits, self.value = int(bits), 0

    def set(self, value: int) -> None:
        if (whole := int(value)) != value or whole >> self.bits:
            raise ValueError(f"{self.name!r} holds whole numbers from 0 to {2**self.bits - 1}, not {value!r}")
        if whole != self.value:
            self.value = whole
            self.simulator.changed_wires.write(self)

    @property
    def label(self) -> str:
        """Its name below the root, such as `cache.prefetches`."""
        return self.name.partition(".")[2]


class Count(Wire):
    """A wire that only rises, and that the report gives too."""

    def __init__(self, name: str, parent: Module) -> None:
        super().__init__(name, parent, _MOST_BITS)

    def add(self, amount: int = 1) -> None:
        self.set(self.value + amount)

    def set(self, value: int) -> None:
        if value < self.value:
            raise ValueError(f"{self.name!r} is a Count, so it cannot fall from {self.value} to {value}")
        super().set(value)


def counts_in(root: Module) -> dict[str, int]:
    """By label. Counts that share one add up."""
    totals: Counter[str] = Counter()
    for module in root.walk():
        if isinstance(module, Count):
            totals[module.label] += module.value
    return dict(totals)
