"""What Flexagon's two dataflows have in common."""

from dataclasses import replace

import numpy as np

from diamond_sim.components.baselines.machine import Machine
from diamond_sim.components.baselines.patterns import BaselineCost, Patterns, applying
from diamond_sim.components.storage.diaq import INDEX_BYTES

USUAL_LATENCY = 1


def buildable(asked: Machine) -> Machine:
    """The nearest machine on which STONNE's Flexagon gives right results."""
    return replace(asked, dn_bandwidth=asked.multipliers, mem_latency=max(1, asked.mem_latency))


def idle_round_cycles(machine: Machine) -> int:
    """The cycles of a round whose entries of A meet only empty rows of B."""
    return machine.mem_latency + 3


def merge_cycles(output_lengths: np.ndarray, machine: Machine) -> int:
    """The cycles of one pass through the merger tree for each output. Its root lets out an entry a cycle."""
    return int(output_lengths.sum()) + len(output_lengths) * (machine.levels + 4)


def cost(patterns: Patterns, asked: Machine, round_cycles: int, most_lists: int) -> BaselineCost:
    """A product's cost, from the cycles of all rounds and the most lists that one row of C merges."""
    machine = buildable(asked)
    a_entries, _, c_entries = patterns.entries
    pointer_bytes = (patterns.dimension + 1) * INDEX_BYTES
    caveats = {
        "modelled with a port for each multiplier, since STONNE's results are wrong with fewer; "
        "the cycles are a lower bound": machine.dn_bandwidth != asked.dn_bandwidth,
        "modelled with a memory latency of 1, the least that STONNE confirmed": not asked.mem_latency,
        "a row longer than the multipliers squared needs further merge passes, which are left out": (
            most_lists > machine.multipliers**2
        ),
    }
    return BaselineCost(
        cycles=round_cycles + machine.mem_latency - 1,
        multiplies=patterns.multiplies,
        reads=a_entries + patterns.multiplies,
        writes=c_entries,
        matrix_bytes=tuple(
            n * (patterns.value_bytes + INDEX_BYTES) + pointer_bytes for n in patterns.entries
        ),
        caveats=patterns.caveats + applying(caveats),
    )
