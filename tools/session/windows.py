"""Small matrices as the chip applies them to states: padded to one width, rounded, and in one format."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csc_array, eye_array

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.schedule.geometry import GridShape, leanest_format
from diamond_sim.components.schedule.windows import grid_for_windows
from diamond_sim.components.storage.diaq import DiaQ, Layout
from diamond_sim.components.storage.formats import Format
from diamond_sim.components.storage.handles import Handle
from diamond_sim.tools.session.log import GIVEN, RETURNED, Entry
from diamond_sim.tools.session.rehearsal import new_name
from diamond_sim.workloads.windows import padded_qubits, spread

STRIDES_ARE_FREE = (
    "In windows, the strides that gather a short state from DRAM are taken to be free, and so is the host's "
    "reading and measuring of the states."
)
_MATRICES_KEPT = 64

# A matrix and the ascending qubits that it acts on.
Small = tuple[Any, tuple[int, ...]]


class Placed:
    """Matrices in windows of one width, for products with states of one layout.

    Only some are kept at their full width, since a circuit can have thousands.
    """

    def __init__(self, config: Config, smalls: Sequence[Small], width: int, states: Layout) -> None:
        self.width, self._count = width, states.dimension.bit_length() - 1
        self._smalls = [(_rounded(matrix, states.number), qubits) for matrix, qubits in smalls]
        self.qubits = [padded_qubits(qubits, self._count, width) for _, qubits in smalls]
        self._number, self._states = states.number, states
        self.format = leanest_format(
            config, 1 << width, lambda format: sum(layout.stored_values for layout in self._layouts(format))
        )
        self._handles = [Handle(new_name("G"), layout) for layout in self._layouts(self.format)]
        self._places = {handle.name: place for place, handle in enumerate(self._handles)}
        self._kept: dict[int, DiaQ] = {}
        self.sizing = partial(_grid_for, [handle.layout for handle in self._handles], states)

    @property
    def stored_bytes(self) -> int:
        return sum(handle.layout.in_type(self._number).stored_bytes for handle in self._handles)

    @property
    def longest_sum(self) -> int:
        return max((int(np.bincount(matrix.row).max(initial=0)) for matrix, _ in self._smalls), default=0)

    def entry(self, place: int, label: str, has_start: bool) -> Entry:
        """The product with one of the matrices."""
        matrix, qubits = self._smalls[place]
        nonzeros = matrix.nnz << (self.width - len(qubits))
        return self._entry(label, self._handles[place], self.qubits[place], has_start, nonzeros)

    def scalar_entry(self, label: str, has_start: bool) -> Entry:
        """The product with c·I."""
        g = Handle("a scalar", Layout(1 << self.width, (0,), self._number, self.format))
        qubits = padded_qubits((), self._count, self.width)
        return self._entry(label, g, qubits, has_start, 1 << self.width)._replace(is_scalar=True)

    def matrix(self, entry: Entry) -> DiaQ:
        if (place := self._places[entry.left.name]) not in self._kept:
            if len(self._kept) == _MATRICES_KEPT:
                self._kept.popitem()
            self._kept[place] = self._at_full_width(place)
        return self._kept[place]

    def scalar(self, factor: complex) -> DiaQ:
        return DiaQ.rounded(eye_array(1 << self.width, format="csc") * factor, self._number, self.format)

    def _entry(self, label: str, g: Handle, qubits: tuple[int, ...], has_start: bool, nonzeros: int) -> Entry:
        given, returned = Handle(GIVEN, self._states), Handle(RETURNED, self._states)
        start = given if has_start else None
        return Entry(label, g, given, returned, qubits=qubits, start=start, nonzeros=nonzeros)

    def _layouts(self, format: Format) -> Iterator[Layout]:
        for place in range(len(self._smalls)):
            keys = np.unique(format.key_of(*self._corner(place)))
            yield Layout(1 << self.width, tuple(keys.tolist()), Number.of(self._smalls[place][0]), format)

    def _corner(self, place: int) -> list[np.ndarray]:
        """The rows and the columns of a matrix's entries, where the padding's qubits are 0."""
        matrix, qubits = self._smalls[place]
        return [spread(indices, qubits, self.qubits[place]) for indices in matrix.coords]

    def _at_full_width(self, place: int) -> DiaQ:
        (matrix, own), qubits = self._smalls[place], self.qubits[place]
        padding = [qubit for qubit in qubits if qubit not in own]
        copies = spread(np.arange(1 << len(padding)), padding, qubits)[:, None]
        rows, columns = ((indices + copies).ravel() for indices in self._corner(place))
        values = np.tile(matrix.data, len(copies))
        return DiaQ(csc_array((values, (rows, columns)), shape=(1 << self.width,) * 2), self.format)


def window_label(qubits: Sequence[int]) -> str:
    """A window's name in a report, such as "qubits 0-3, 7"."""
    runs = [[qubit for _, qubit in run] for _, run in groupby(enumerate(qubits), lambda at: at[1] - at[0])]
    return "qubits " + ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def _rounded(matrix: Any, number: Number) -> coo_array:
    entries = coo_array(matrix)
    values = (
        entries.data.astype(number.dtype)
        if entries.data.imag.any()
        else entries.data.real.astype(number.real_dtype)
    )
    rounded = coo_array((values, entries.coords), shape=entries.shape)
    rounded.eliminate_zeros()
    return rounded


def _grid_for(matrices: list[Layout], states: Layout, config: Config) -> GridShape:
    if config.pipeline:
        raise ConfigError("windows cannot go with --pipeline, which chains the powers of a diagonal H")
    return grid_for_windows(config, matrices, states)
