"""A rehearsal: an algorithm run without values and without a chip, which gives the log of its products."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import count

from scipy.sparse import csc_array, csr_array

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.formats import Format
from diamond_sim.components.storage.handles import Handle
from diamond_sim.tools.session.log import GIVEN, RETURNED, Entry, Log
from diamond_sim.tools.session.pace import multiplies_due

_MOST_PAIRS = 1 << 24
_serial_numbers = count(1)


class OverBudgetError(Exception):
    """A rehearsal has come to more multiplies than it was allowed."""


class Rehearsal:
    """A stand-in for a `ChipSession` that only logs the products, and takes it that no diagonal cancels.

    An earlier run may know better. `seen` has the layouts of its products by label, `nonzeros` their
    counts of entries, and `within` all the diagonals that any product can have.
    """

    def __init__(
        self,
        seen: Mapping[str, Layout] = {},
        within: frozenset[int] | None = None,
        most_multiplies: float | None = None,
        nonzeros: Mapping[str, int] = {},
    ) -> None:
        self.log, self._nonzeros = Log(), nonzeros
        self._seen, self._within, self._multiplies_left = seen, within, most_multiplies

    def multiply(self, a: Handle, b: Handle, label: str, is_power: bool = False) -> Handle:
        if self._multiplies_left is not None:
            self._multiplies_left -= multiplies_due(a.layout, b.layout)
            if self._multiplies_left < 0:
                raise OverBudgetError
        layout = self._seen.get(label) or _product(a.layout, b.layout, self._within)
        output = Handle(new_name(label), layout, nonzeros=self._nonzeros.get(label, 0))
        self.log.add(Entry(label, a, b, output, is_power))
        return output

    def powers(self, hamiltonian: Handle, products: int) -> Iterator[Handle]:
        power = hamiltonian
        for label in power_labels(products):
            yield (power := self.multiply(power, hamiltonian, label, is_power=True))

    def times_states(self, a: Handle, states: Layout, label: str, times: int = 1) -> None:
        self.log.add(state_entry(a, states, label), times=times)


def layout_of(matrix: csr_array, format: Format, config: Config) -> Layout:
    keys = tuple(format.keys_in(csc_array(matrix)).tolist())
    return Layout(matrix.shape[0], keys, config.number(matrix.dtype.kind == "c"), format)


def new_name(label: str) -> str:
    """A name that no other handle has."""
    return f"{label} #{next(_serial_numbers)}"


def power_labels(products: int) -> list[str]:
    return [f"H^{power}" for power in range(2, products + 2)]


def state_entry(a: Handle, states: Layout, label: str) -> Entry:
    return Entry(label, a, Handle(GIVEN, states), Handle(RETURNED, states))


# The plans for one H share their first powers.
@lru_cache(maxsize=32)
def _product(a: Layout, b: Layout, within: frozenset[int] | None) -> Layout:
    """The layout of A·B. Of very many diagonals a sample will do, since each key is reached in many ways."""
    b_keys = b.key_array[:: 1 + len(a.keys) * len(b.keys) // _MOST_PAIRS]
    keys = b.format.routes(a.key_array, b_keys, a.dimension).tolist()
    kept = tuple(keys if within is None else (key for key in keys if key in within))
    return replace(a, keys=kept, number=a.number.or_complex(b.is_complex))
