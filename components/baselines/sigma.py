"""SIGMA on bitmaps: whole rows of A stay in the multipliers while every column of B streams past."""

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.baselines.machine import Machine
from diamond_sim.components.baselines.patterns import BaselineCost, Patterns, applying, places_in_groups

USUAL_LATENCY = 0
_SHORTEST_CONFIRMED_ROW = 3
_SHORT_ROWS = "STONNE fails on most A with rows of fewer than three entries, so the rules are extrapolated"
_FOLDED_PORTS = "no STONNE run has both shared ports and a row longer than the multipliers"


def model(patterns: Patterns, machine: Machine) -> BaselineCost:
    n, all_lengths = patterns.columns, np.diff(patterns.a.indptr).astype(np.int64)
    lengths = all_lengths[all_lengths > 0]
    first_rows = _pack(lengths, machine.multipliers)
    is_long = lengths[first_rows] > machine.multipliers
    folded_loads = _folded_loads(lengths[first_rows[is_long]], machine)
    packed_loads = np.maximum(
        _line_loads(lengths, first_rows, machine), _port_loads(patterns.a, lengths, first_rows, machine)
    )
    # The cycles that each round spends on one column of B.
    paces = np.maximum(np.append(packed_loads[~is_long], folded_loads), max(machine.mem_latency, 1))
    fill_and_drain = machine.levels + 3 + _port_width(machine) + machine.mem_latency
    is_full_diagonal = (all_lengths == 1).all() and patterns.a.diagonal().all()
    caveats = {
        _SHORT_ROWS: all_lengths.min() < _SHORTEST_CONFIRMED_ROW and not is_full_diagonal,
        _FOLDED_PORTS: is_long.any() and _port_width(machine) > 1,
    }
    a_entries, b_entries, _ = patterns.entries
    return BaselineCost(
        cycles=int(paces.sum()) * n + len(paces) * fill_and_drain,
        multiplies=a_entries * n,
        reads=a_entries + len(first_rows) * b_entries,
        writes=(len(lengths) - int(is_long.sum()) + len(folded_loads)) * n,
        matrix_bytes=tuple(
            bitmap_bytes(patterns.dimension, width) + entries * patterns.value_bytes
            for width, entries in zip((patterns.dimension, n, n), patterns.entries, strict=True)
        ),
        caveats=patterns.caveats + applying(caveats),
    )


def bitmap_bytes(rows: int, columns: int) -> int:
    return -(-rows * columns // 8)


def _port_width(machine: Machine) -> int:
    return machine.multipliers // machine.dn_bandwidth


def _pack(lengths: np.ndarray, multipliers: int) -> np.ndarray:
    """The first row of each load of A. A row that is longer than the line stands alone."""
    ends = np.cumsum(lengths)
    first_left_out = np.searchsorted(ends, ends - lengths + multipliers, side="right").tolist()
    first_rows, row = [], 0
    while row < len(lengths):
        first_rows.append(row)
        row = max(first_left_out[row], row + 1)
    return np.array(first_rows, dtype=np.int64)


def _folded_loads(lengths: np.ndarray, machine: Machine) -> np.ndarray:
    """The port load in each round of the long rows. After the first, one multiplier takes the partial sum."""
    later_rounds, short_by = np.divmod(lengths - 2, machine.multipliers - 1)
    full_rounds = np.full(later_rounds.sum(), machine.multipliers)
    return np.minimum(np.append(full_rounds, short_by + 2), _port_width(machine))


def _line_loads(lengths: np.ndarray, first_rows: np.ndarray, machine: Machine) -> np.ndarray:
    """For each load of A, the most rows whose sums leave on one collection line."""
    loads = np.repeat(np.arange(len(first_rows)), np.diff(first_rows, append=len(lengths)))
    starts = np.cumsum(lengths) - lengths
    first = starts - starts[first_rows][loads]
    last = np.minimum(first + lengths, machine.multipliers) - 1
    lines = _line_of_adder(*_exit_adders(first, last, machine.levels), machine)
    used, rows_on_line = np.unique(loads * machine.rn_bandwidth + lines, return_counts=True)
    return np.maximum.reduceat(
        rows_on_line, np.searchsorted(used // machine.rn_bandwidth, np.arange(len(first_rows)))
    )


def _exit_adders(first: np.ndarray, last: np.ndarray, levels: int) -> tuple[np.ndarray, np.ndarray]:
    """The depth and position of the lowest adder that has all of each range of multipliers."""
    depths, positions = np.zeros_like(first), np.zeros_like(first)
    climbing = np.arange(len(first))
    for depth in reversed(range(levels)):
        left, right = first // 2, last // 2
        # A side link joins each odd adder to the next, and the smaller part of a row crosses it.
        linked = (right > left) & (left % 2 == 1)
        moves_right = linked & (2 * left + 2 - first < last - 2 * left - 1)
        right = np.where(linked & ~moves_right, left, right)
        left = left + moves_right
        right = right - ((right > left) & (right % 2 == 0))
        done = left == right
        depths[climbing[done]], positions[climbing[done]] = depth, left[done]
        climbing, first, last = climbing[~done], left[~done], right[~done]
    return depths, positions


def _line_of_adder(depths: np.ndarray, positions: np.ndarray, machine: Machine) -> np.ndarray:
    """These adders' lines. Side-linked inner pairs get theirs level by level, and then the edge adders."""
    width = 1 << depths
    inner = width // 2 - depths + (positions - 1) // 2
    edge = machine.multipliers - 2 * machine.levels + np.maximum(2 * depths - (positions == 0), 0)
    return np.where((positions > 0) & (positions < width - 1), inner, edge) % machine.rn_bandwidth


def _port_loads(a: csr_array, lengths: np.ndarray, first_rows: np.ndarray, machine: Machine) -> np.ndarray:
    """For each load of A, the most distinct columns among the multipliers that one port feeds."""
    width = _port_width(machine)
    if width == 1 or not a.nnz:
        return np.ones_like(first_rows)
    starts = (np.cumsum(lengths) - lengths)[first_rows]
    ports = -(-np.diff(starts, append=a.nnz) // width)
    pointers = np.append(np.repeat(starts, ports) + width * places_in_groups(ports), a.nnz)
    by_port = csr_array((a.data, a.indices, pointers), shape=(len(pointers) - 1, a.shape[1]), copy=True)
    by_port.sum_duplicates()
    return np.maximum.reduceat(np.diff(by_port.indptr), np.cumsum(ports) - ports)
