"""What a list of products asks of any machine: bytes that cannot be avoided, and useful operations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from diamond_sim.components.monitors.counters import Counters
from diamond_sim.components.storage.handles import Handle
from diamond_sim.tools.session.log import GIVEN, Entry

_CLASSES_AN_OCTAVE = 16


@dataclass
class Demand:
    """The sums over some products that are alike. `label` is the first one's, and `cycles` are DIAMOND's.

    Each of them has at least `footprint_bytes` in use at once. A multiply and its addition are 2 operations,
    4 if one operand is complex, and 8 if both are.
    """

    label: str
    operations_a_multiply: int
    footprint_bytes: int
    products: int = 0
    moved_bytes: int = 0
    multiplies: int = 0
    cycles: int = 0

    @property
    def operations(self) -> int:
        return self.multiplies * self.operations_a_multiply


class Demands:
    """Products of nearly one size and intensity share a `Demand`, so that any number take bounded room."""

    def __init__(self) -> None:
        self._classes: dict[tuple[int, ...], Demand] = {}
        self.largest_footprint_bytes = 0
        self.has_matrices = False

    def __iter__(self) -> Iterator[Demand]:
        return iter(self._classes.values())

    def add(self, entry: Entry, counters: Counters, times: int = 1) -> None:
        # Without values no amplitude is known to be zero.
        multiplies = counters.useful_multiplies or (entry.useful_at_most if entry.qubits else 0)
        moved, footprint = _bytes_of(entry, multiplies, is_chained=entry.is_power and not counters.passes)
        each = 2 * _parts(entry.left) * _parts(entry.right)
        key = (each, _class(footprint), _class(moved), _class(multiplies / (moved or 1)))
        if not (demand := self._classes.get(key)):
            demand = self._classes[key] = Demand(entry.label, each, footprint)
        demand.footprint_bytes = min(demand.footprint_bytes, footprint)
        demand.products += times
        demand.moved_bytes += times * moved
        demand.multiplies += times * multiplies
        demand.cycles += times * (counters.grid_cycles + counters.memory_cycles)
        self.largest_footprint_bytes = max(self.largest_footprint_bytes, footprint)
        self.has_matrices |= not entry.qubits


def _bytes_of(entry: Entry, multiplies: int, is_chained: bool) -> tuple[int, int]:
    """The bytes that a product moves, and those in use at once. No index counts, and no stored zero.

    A product `is_chained` if a pipeline made it in the passes of an earlier one, and so read nothing for it.
    """
    states = entry.output.layout
    if entry.right.name == GIVEN:
        size = states.stored_values * states.value_bytes
        if entry.qubits:
            # A program can make G from its terms, and can write over the start or over a gate's input.
            read = 2 if entry.start else 1
            return (read + 1) * size, read * size
        moved = entry.left.nonzeros * _value_bytes(entry.left) + 2 * size
        return moved, moved
    operands = {each.name: each for each in (entry.left, entry.right)}.values()
    # An entry that is in no multiply need not be read.
    read = sum(min(each.nonzeros, multiplies) * _value_bytes(each) for each in operands)
    written = entry.output.nonzeros * _value_bytes(entry.output)
    return written if is_chained else read + written, read + written


def _parts(operand: Handle) -> int:
    return 2 if operand.layout.is_complex and not operand.is_real else 1


def _value_bytes(operand: Handle) -> int:
    return operand.layout.number.real.bytes * _parts(operand)


def _class(figure: float) -> int:
    return math.floor(_CLASSES_AN_OCTAVE * math.log2(1e-30 + figure))
