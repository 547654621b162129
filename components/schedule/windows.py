"""The schedule of a window: one small matrix on the columns, and a short state on each row."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.schedule.diagonals import Edge, Side, tile_range
from diamond_sim.components.schedule.geometry import GridShape, budget_for_windows, tile_in_lines
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.schedule.lines import Burst
from diamond_sim.components.schedule.passes import Pass, Round, Streams
from diamond_sim.components.schedule.states import StatePass, StateStreams
from diamond_sim.components.schedule.walks import Walk, by_tiles, in_groups
from diamond_sim.components.storage.diaq import DiaQ, Layout, Stored
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE
from diamond_sim.components.storage.handles import Handle
from diamond_sim.components.storage.short_states import ShortLayout, ShortStates


@dataclass(frozen=True)
class WindowJob(Job):
    """A window's job. Its handles and outcome are whole states, and the grid's `b` is their short states."""

    qubits: tuple[int, ...] = ()
    sign: int = 1

    @cached_property
    def a(self) -> Layout:
        """G's layout. A matrix of zeros still needs a column, so that the start reaches the output."""
        layout = self.left.layout.in_type(self.number)
        return layout if layout.keys else replace(layout, keys=(0,))

    @cached_property
    def b(self) -> ShortLayout:
        return ShortLayout.of(self.right.layout.in_type(self.number), self.qubits)

    @cached_property
    def operands(self) -> tuple[DiaQ, Stored] | None:
        if not isinstance(g := self.left.values, DiaQ) or not self._states:
            return None
        return g if g.layout.number == self.number else g.as_complex, self._states

    @property
    def first_sums(self) -> Any:
        return self._states.first_sums if self.start and self._states else None

    @cached_property
    def _states(self) -> ShortStates | None:
        whole, start = self.right.values, self.start.values if self.start else None
        if whole is None or (self.start and start is None):
            return None
        return ShortStates(self.b, self.qubits, whole.values, start.values if start else None, self.sign)

    def evaluated(self) -> tuple[Outcome, ...]:
        g, states = self.left.values, self._states
        assert isinstance(g, DiaQ) and states
        product, useful = states.scaled(g.values[0, 0]) if self.is_scalar else states.premultiplied(g)
        return (Outcome(product.layout, useful, product),)


def window_job(
    g: Handle,
    states: Handle,
    qubits: Sequence[int],
    output: str,
    start: Handle | None = None,
    sign: int = 1,
    is_scalar: bool = False,
    known: tuple[Outcome, ...] = (),
) -> Job:
    """The job y = sign × start + (G on these qubits) · ψ. Qubit 0 is the most significant bit.

    G's own index takes the ascending `qubits` from its most significant bit. `is_scalar` says that G is c·I.
    """
    layout, qubits = states.layout, tuple(qubits)
    count = layout.dimension.bit_length() - 1
    if layout.dimension != 1 << count or list(qubits) != sorted(set(qubits) & set(range(count))):
        raise ValueError(f"{qubits} are not ascending qubits of a state with {layout.dimension:,} values")
    if g.layout.dimension != 1 << len(qubits) or (is_scalar and g.layout.keys not in ((), (0,))):
        raise ValueError(f"{g.name} is no {'scalar' if is_scalar else 'matrix'} on {len(qubits)} qubits")
    if sign not in (1, -1) or (start and start.layout.in_type(layout.number) != layout):
        raise ValueError("a start has the shape of the states, and the sign 1 or -1")
    job = WindowJob(g, states, (output,), 0, known, start, is_scalar, qubits, sign)
    return job if known else replace(job, known=(Outcome(layout.in_type(job.number), None),))


def grid_for_windows(config: Config, g_layouts: Iterable[Layout], states_layout: Layout) -> GridShape:
    """A column for each diagonal of the widest G, and the largest power of two of rows within the budget.

    No more rows are taken than the short states can use.
    """
    if config.grid:
        return GridShape(*config.grid)
    layouts, dimension = list(g_layouts), states_layout.dimension
    budget = budget_for_windows(config, dimension)
    columns = min(budget, max([1, *(len(g.keys) for g in layouts)]))
    shortest = min((g.dimension for g in layouts), default=dimension)
    short_states = len(states_layout.keys) * dimension // shortest
    return GridShape(1 << min((budget // columns).bit_length() - 1, (short_states - 1).bit_length()), columns)


def require_window_fits(config: Config, grid: GridShape, g_layout: Layout, states_layout: Layout) -> None:
    """Refuse a window whose short states' sums the accumulators cannot hold."""
    number = g_layout.number.or_complex(states_layout.is_complex)
    amplitudes = len(states_layout.keys) * states_layout.dimension

    def needed(qubits: int) -> int:
        return _held_bytes(config, grid, 1 << qubits, amplitudes >> qubits, number)

    width, room = g_layout.dimension.bit_length() - 1, config.accumulator_bytes
    if room is not None and needed(width) > room:
        fitting = [qubits for qubits in range(1, width) if needed(qubits) <= room]
        cure = f"the widest that fits is {fitting[-1]}" if fitting else "no window fits"
        raise ConfigError(
            f"a window of {width} qubits is too large for accumulator_bytes {room:,}: on a "
            f"{grid.rows}x{grid.columns} grid its {'complex ' if number.is_complex else ''}sums need "
            f"{needed(width):,} bytes; {cure}"
        )


def _held_bytes(config: Config, grid: GridShape, dimension: int, short_states: int, number: Number) -> int:
    """The sums of one round, and with overlap also those that leave or come beside it."""
    return min(short_states, grid.rows * (2 if config.overlap else 1)) * dimension * number.bytes


class WindowPass(StatePass):
    @property
    def pattern(self) -> tuple[object, ...]:
        """What its load on the banks depends on: the rows of the grid, whichever short states they have."""
        return *super().pattern[:-1], self.interleave, len(self.rows)

    @property
    def streamed_values(self) -> int:
        return self.rows.values


class WindowSchedule:
    """A window in *rounds*, each with a short state a row and a pass for each tile and group of G.

    ψ and the start come from DRAM for the first pass that needs them, and y goes there after the last.
    """

    def __init__(self, job: Job, config: Config, grid: GridShape, walk: Walk) -> None:
        if walk is not by_tiles:
            raise ConfigError(
                "a window has an order of passes of its own, which spills nothing; give --window off, or "
                "leave out the schedule"
            )
        require_window_fits(config, grid, job.a, job.b)
        self.tile_length = tile_in_lines(config, grid, job.a, grid.columns)
        self._job, self._config, self._grid = job, config, grid
        self._short_states = len(job.b.keys)

    @property
    def most_passes(self) -> int:
        return -(-self._short_states // self._grid.rows) * len(self._steps)

    @property
    def held_sums(self) -> tuple[int, int]:
        job, count = self._job, self._short_states
        held_bytes = _held_bytes(self._config, self._grid, job.a.dimension, count, job.number)
        return min(count, self._grid.rows), held_bytes

    def passes(self, first_round: int = 0) -> Iterator[Pass]:
        job, config, steps, height = self._job, self._config, self._steps, self._grid.rows
        size, value_bytes, banks = job.a.dimension, job.number.bytes, config.accumulator_banks
        interleave = config.accumulator_interleave or (max(1, banks // height) if banks else size)
        direction, full_rounds = -1 if config.order.endswith("down") else 1, self._short_states // height
        for number in range(first_round, -(-self._short_states // height)):
            keys = job.b.keys[number * height : (number + 1) * height][::direction]
            sums_bytes, loaded = len(keys) * size * value_bytes, None
            for place, (tile, columns) in enumerate(steps):
                loads = [sums_bytes] if job.start and place == 0 else []
                if tile != loaded:
                    loaded, rows = tile, StateStreams(keys, B_SIDE, size, tile)
                    loads.insert(0, rows.values * value_bytes)
                yield WindowPass(
                    tile,
                    columns.streams,
                    rows,
                    reads=() if job.is_scalar else (columns.read,),
                    interleave=interleave,
                    loads=tuple(loads),
                    stores=(sums_bytes,) if place == len(steps) - 1 else (),
                    # The first round has no sums to store beside it, and the last full one no equal to load.
                    opens=Round(number, full_rounds - 1 - number) if number and place == 0 else None,
                )

    def writes(self, name: str, output: Layout) -> Iterator[Burst]:
        return iter(())

    @cached_property
    def _steps(self) -> list[tuple[tuple[int, int], Side]]:
        """The tile and the columns of each pass of a round."""
        g = self._job.a
        edge = Edge(self._job.left.name, g, A_SIDE, Streams, self._config.order.startswith("down"))
        groups, steps = in_groups(g.keys, self._grid.columns), []
        for number in range(-(-g.dimension // self.tile_length)):
            tile = tile_range(number, self.tile_length, g.dimension)
            steps += [(tile, side) for keys in groups if (side := edge.feed(keys, number, tile))]
        return steps
