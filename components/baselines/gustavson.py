"""Flexagon's Gustavson dataflow: one row of A a round, whose products the tree merges into a row of C."""

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.baselines import flexagon
from diamond_sim.components.baselines.machine import Machine
from diamond_sim.components.baselines.patterns import BaselineCost, Patterns, cut_rows


def model(patterns: Patterns, asked: Machine) -> BaselineCost:
    machine = flexagon.buildable(asked)
    lengths = np.diff(patterns.a.indptr)
    is_long = lengths > machine.multipliers
    fits = (lengths > 0) & ~is_long
    chunks = cut_rows(patterns.a[is_long], machine.multipliers)
    cycles = (
        _round_cycles(patterns, patterns.a[fits], patterns.c_lengths[fits], machine)
        + _round_cycles(patterns, chunks, patterns.output_lengths(chunks), machine)
        + flexagon.merge_cycles(patterns.c_lengths[is_long], machine)
    )
    return flexagon.cost(patterns, asked, cycles, most_lists=int(lengths.max()))


def _round_cycles(patterns: Patterns, rows: csr_array, output_lengths: np.ndarray, machine: Machine) -> int:
    """These rows' cycles. One batch of reads loads a row, and each further one the next entries of B."""
    batches = np.maximum.reduceat(patterns.b_lengths[rows.indices], rows.indptr[:-1])
    busy = int(np.count_nonzero(batches))
    waiting = (int(batches.sum()) + busy) * machine.mem_latency
    merging = int(output_lengths.sum()) + busy * (machine.levels + 6)
    return waiting + merging + (len(batches) - busy) * flexagon.idle_round_cycles(machine)
