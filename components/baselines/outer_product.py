"""Flexagon's outer-product dataflow: make and store every product, and then merge them row by row."""

from collections import Counter

import numpy as np

from diamond_sim.components.baselines import flexagon
from diamond_sim.components.baselines.machine import Machine
from diamond_sim.components.baselines.patterns import BaselineCost, Patterns, applying, cut_rows
from diamond_sim.components.storage.diaq import INDEX_BYTES

_EMPTY_ROW_CYCLES = 3
_MIXED_LIMITS = (
    "STONNE confirmed shared collection lines at a memory latency of 1 only; "
    "each round is given the longer of its two limits"
)
_EMPTY_LAST_ROW = "STONNE crashes when the last row of A is empty, so the rules are extrapolated"


def model(patterns: Patterns, asked: Machine) -> BaselineCost:
    machine = flexagon.buildable(asked)
    merging, most_lists = _merge_phase(patterns, machine)
    cost = flexagon.cost(patterns, asked, multiply_phase_cycles(patterns, machine) + merging, most_lists)
    caveats = {
        _MIXED_LIMITS: machine.rn_bandwidth < machine.multipliers and machine.mem_latency > 1,
        _EMPTY_LAST_ROW: patterns.a.indptr[-2] == patterns.a.nnz,
    }
    return cost._replace(
        scratch_bytes=patterns.multiplies * (patterns.value_bytes + INDEX_BYTES),
        caveats=cost.caveats + applying(caveats),
    )


def multiply_phase_cycles(patterns: Patterns, machine: Machine) -> int:
    """The cycles of all multiplies. A's entries are loaded by columns, and each then reads one row of B."""
    wanted = np.repeat(patterns.b_lengths, patterns.a_column_lengths)
    size = machine.multipliers
    # On a small machine most rounds lie within one column, and so repeat.
    rounds = Counter(wanted[first : first + size].tobytes() for first in range(0, len(wanted), size))
    return sum(
        repeats * _round_cycles(np.frombuffer(lengths, wanted.dtype), machine)
        for lengths, repeats in rounds.items()
    )


def _round_cycles(wanted: np.ndarray, machine: Machine) -> int:
    if not wanted.any():
        return flexagon.idle_round_cycles(machine)
    latency, sharing = machine.mem_latency, machine.multipliers // machine.rn_bandwidth
    limits = []
    if sharing > 1:
        line_loads = np.add.reduceat(wanted, np.arange(0, len(wanted), sharing), dtype=np.int64)
        limits.append(_collection_cycles(line_loads, period=1))
    if sharing == 1 or latency > 1:
        limits.append(_collection_cycles(wanted, period=latency))
    # One batch of reads loads A's entries, and another brings the first of B's.
    return 2 * latency + 3 + max(limits)


def _collection_cycles(loads: np.ndarray, period: int) -> int:
    """The cycles from the first products to an empty queue, if each source sends one every `period`.

    Half of the queue, rounded up, leaves in each cycle.
    """
    ends, stopping = np.unique(loads, return_counts=True)
    sources, step, waiting = len(loads), 0, 0
    for end, stopped in zip(ends.tolist(), stopping.tolist(), strict=True):
        for _ in range(step, end):
            before, waiting = waiting, ((waiting >> (period - 1)) + sources) // 2
            if waiting == before:  # It stays so until a source stops.
                break
        sources, step = sources - stopped, end
    return (step - 1) * period + 1 + waiting.bit_length()


def _merge_phase(patterns: Patterns, machine: Machine) -> tuple[int, int]:
    """The cycles, and the most lists in one row. Each entry of A that made a product left a list."""
    lists = patterns.a
    if not patterns.b_lengths.all():
        lists = lists.copy()
        lists.data = patterns.b_lengths[lists.indices] > 0
        lists.eliminate_zeros()
    counts = np.diff(lists.indptr)
    chunks = cut_rows(lists[counts > machine.multipliers], machine.multipliers)
    cycles = (
        flexagon.merge_cycles(patterns.output_lengths(chunks), machine)
        + flexagon.merge_cycles(patterns.c_lengths[counts > 0], machine)
        + _EMPTY_ROW_CYCLES * int(np.count_nonzero(counts == 0))
    )
    return cycles, int(counts.max())
