"""The cycles of a product in closed form, from the numbers of diagonals alone.

It takes every diagonal to be N long and every line to miss the cache, and overlap to hide nothing.
"""

import math
from typing import NamedTuple

from diamond_sim.components.accumulators.ports import StallCounter
from diamond_sim.components.config.devices import DEVICES
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.schedule.blocking import Schedule
from diamond_sim.components.schedule.geometry import GridShape, grid_for_states, tile_length
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.storage.diaq import Layout


class Diagonals(NamedTuple):
    a: int
    b: int
    output: int


def of_matrices(config: Config, shape: GridShape, like: Layout, counts: Diagonals) -> float:
    """`like` has the operands' size, format and type of values."""
    rows, columns = min(counts.b, shape.rows), min(counts.a, shape.columns)
    busiest = max(min(rows, columns), rows * columns / (config.accumulator_banks or math.inf))
    slowdown = math.ceil(busiest / config.accumulator_ports) if config.accumulator_ports else 1
    return _cycles(config, shape, like, counts, slowdown)


def of_states(config: Config, hamiltonian: Layout, states: Layout) -> float:
    """Every pass is taken to stall as the first does."""
    shape, job, count = (
        grid_for_states(config, hamiltonian, states),
        Job(hamiltonian, states),
        len(states.keys),
    )
    first = next(Schedule(config, shape).passes(job), None)
    slowdown = 1 + StallCounter(config).count(job, first) / (first.tile[1] - first.tile[0]) if first else 1
    return _cycles(config, shape, hamiltonian, Diagonals(len(hamiltonian.keys), count, count), slowdown)


def _cycles(config: Config, shape: GridShape, like: Layout, counts: Diagonals, slowdown: float) -> float:
    length = tile_length(config, shape, like)
    tiles, block_bytes = math.ceil(like.dimension / length), length * like.value_bytes
    a_groups, b_groups = math.ceil(counts.a / shape.columns), math.ceil(counts.b / shape.rows)
    passes = a_groups * b_groups

    def transfers(number: int, blocks: float) -> float:
        return number and number * (
            config.cache_miss_cycles + _dram_cycles(config, blocks * block_bytes / number)
        )

    grid = passes * (length * slowdown + config.multiplier_stages) + counts.a * b_groups + counts.b * a_groups
    accesses = counts.a * b_groups + counts.b * a_groups + counts.output
    reads = transfers(a_groups, counts.a) + transfers(passes, counts.b * a_groups)
    writes = (1 + config.write_fetch) * transfers(math.ceil(counts.output / shape.columns), counts.output)
    spills = 0.0
    if counts.output * tiles * block_bytes > (config.accumulator_bytes or math.inf):
        spills = 2 * transfers(
            passes, like.format.blocks_per_dpe * min(counts.a * counts.b, passes * counts.output * tiles)
        )
    return tiles * (grid + accesses * config.cache_hit_cycles + reads + writes + spills)


def _dram_cycles(config: Config, length_bytes: float) -> float:
    if device := DEVICES.get(config.dram):
        return device.nanoseconds(False, math.ceil(length_bytes)) * config.clock_mhz / 1000
    return config.dram_latency_cycles + length_bytes / (config.dram_bandwidth or math.inf)
