"""Estimating the cycles of a plan, in closed form from the numbers of diagonals.

The form takes every diagonal to be N long and every line to miss the cache, and overlap to hide nothing.
"""

import math
import operator
from typing import NamedTuple

from diamond_sim.components.accumulators.ports import StallCounter
from diamond_sim.components.config.devices import DEVICES
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.monitors.tally import Tally
from diamond_sim.components.schedule.geometry import (
    GridShape,
    grid_for_evolution,
    grid_for_states,
    tile_length,
)
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.stock import Scheduler
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.tools.evolution.powers.plan import Plan
from diamond_sim.workloads import taylor


class _Diagonals(NamedTuple):
    a: int
    b: int
    output: int


class OfPowers:
    """The chain and the squarings of any plan for one H. A run that it learns from makes it closer."""

    def __init__(self, config: Config, hamiltonian: Layout) -> None:
        self._config, self._h = config, hamiltonian
        self._shape = grid_for_evolution(config, hamiltonian)
        # The diagonals of matrices, by the highest power of H in each.
        self._seen = {1: len(hamiltonian.keys)}
        self._corrections = (1.0, 1.0)

    def learn(self, plan: Plan, tally: Tally) -> None:
        for (left, right), product in zip(_factors(plan), tally.products, strict=True):
            self._seen[left + right] = len(product.output.keys)
        spent = [product.counters.grid_cycles + product.counters.memory_cycles for product in tally.products]
        chain, squarings = self._parts(plan)
        of_chain = sum(spent[: plan.order - 1]) / chain if chain else 1.0
        self._corrections = of_chain, sum(spent[plan.order - 1 :]) / squarings if squarings else 1.0

    def of(self, plan: Plan) -> float:
        return sum(map(operator.mul, self._parts(plan), self._corrections))

    def _parts(self, plan: Plan) -> tuple[float, float]:
        factors, complex_h = _factors(plan), self._h.in_type(self._config.number(True))
        return (
            sum(self._product(self._h, *pair) for pair in factors[: plan.order - 1]),
            sum(self._product(complex_h, *pair) for pair in factors[plan.order - 1 :]),
        )

    def _product(self, like: Layout, left: int, right: int) -> float:
        config, counts = self._config, _Diagonals(*map(self._diagonals, (left, right, left + right)))
        rows, columns = min(counts.b, self._shape.rows), min(counts.a, self._shape.columns)
        busiest = max(min(rows, columns), rows * columns / (config.accumulator_banks or math.inf))
        slowdown = math.ceil(busiest / config.accumulator_ports) if config.accumulator_ports else 1
        return _cycles(config, self._shape, like, counts, slowdown)

    def _diagonals(self, degree: int) -> int:
        """As many as the next higher power that was seen; past those, all that there can be."""
        if higher := [seen for seen in self._seen if seen >= degree]:
            return self._seen[min(higher)]
        return 1 if self._h.keys in ((), (0,)) else 2 * self._h.dimension - 1


def _factors(plan: Plan) -> list[tuple[int, int]]:
    """For each product, the highest power of H in its A and in its B."""
    factors = [(power, 1) for power in range(1, plan.order)]

    def multiply(left: int, right: int) -> int:
        factors.append((left, right))
        return left + right

    taylor.raised(plan.order, plan.steps, multiply)
    return factors


def of_states(config: Config, hamiltonian: Layout, states: Layout) -> float:
    """Every pass is taken to stall as the first does."""
    shape, count = grid_for_states(config, hamiltonian, states), len(states.keys)
    job = Job.of(hamiltonian, states)
    first = next(Scheduler(config, shape)(job).passes(), None)
    slowdown = 1 + StallCounter(config).count(job, first) / (first.tile[1] - first.tile[0]) if first else 1
    return _cycles(config, shape, hamiltonian, _Diagonals(len(hamiltonian.keys), count, count), slowdown)


def _cycles(config: Config, shape: GridShape, like: Layout, counts: _Diagonals, slowdown: float) -> float:
    """`like` has the operands' size, format and type of values."""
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
