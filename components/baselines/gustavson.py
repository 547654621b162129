"""Flexagon's Gustavson dataflow: one row of A a round, whose products the tree merges into a row of C."""

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.baselines import flexagon
from diamond_sim.components.baselines.machine import Machine
from diamond_sim.components.baselines.operands import Effort, Operands, cut_rows


def model(operands: Operands, asked: Machine) -> Effort:
    machine = flexagon.buildable(asked)
    lengths = np.diff(operands.a.indptr)
    is_long = lengths > machine.multipliers
    fits = (lengths > 0) & ~is_long
    chunks = cut_rows(operands.a[is_long], machine.multipliers)
    cycles = (
        _round_cycles(operands, operands.a[fits], operands.c_lengths[fits], machine)
        + _round_cycles(operands, chunks, operands.output_lengths(chunks), machine)
        + flexagon.merge_cycles(operands.c_lengths[is_long], machine)
    )
    return flexagon.effort(operands, asked, cycles, most_lists=int(lengths.max()))


def _round_cycles(operands: Operands, rows: csr_array, output_lengths: np.ndarray, machine: Machine) -> int:
    """One batch of reads loads a row, and then each batch brings every multiplier its next entry of B."""
    batches = np.maximum.reduceat(operands.b_lengths[rows.indices], rows.indptr[:-1])
    busy = int(np.count_nonzero(batches))
    waiting = (int(batches.sum()) + busy) * machine.mem_latency
    merging = int(output_lengths.sum()) + busy * (machine.levels + 6)
    return waiting + merging + (len(batches) - busy) * flexagon.idle_round_cycles(machine)
