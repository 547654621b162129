"""The work that an evolution will be: its products' diagonals, from keys alone, and the host's share."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.tools.evolution.powers.plan import SQUARING_LIMIT, Plan
from diamond_sim.tools.session.pace import Effort, carrying, multiplying, simulating
from diamond_sim.tools.session.recording import Recording, StateRecording
from diamond_sim.workloads import taylor

_MOST_PAIRS = 1 << 24


def expected_operands(plan: Plan, hamiltonian: Layout) -> Iterator[tuple[Layout, Layout]]:
    """A and B of each product, if no diagonal cancels."""
    power, step_keys = hamiltonian, {0, *hamiltonian.keys}
    for _ in range(plan.order - 1):
        yield power, hamiltonian
        power = _product(power, hamiltonian)
        step_keys.update(power.keys)
    if plan.method == "squared":
        squarings = []

        def multiply(a: Layout, b: Layout) -> Layout:
            squarings.append((a, b))
            return _product(a, b)

        taylor.raised(
            replace(hamiltonian, keys=tuple(sorted(step_keys)), number=hamiltonian.number.or_complex(True)),
            plan.steps,
            multiply,
        )
        yield from squarings


def replay_seconds(recording: Recording | StateRecording, configs: list[Config]) -> list[float]:
    """For each design. One that cannot run takes none."""
    known: dict[tuple[object, ...], float] = {}
    seconds = []
    for config in configs:
        try:
            grid = recording.grid(config)
            sizes = (grid, config.tile, config.line_bytes, config.accumulator_bytes)
            if (alike := (*sizes, config.overlap, config.accumulator_ports is None)) not in known:
                known[alike] = sum(
                    each.seconds for each in simulating(config, grid, _recorded_operands(recording))
                )
            seconds.append(known[alike])
        except ConfigError:
            seconds.append(0.0)
    return seconds


def _recorded_operands(recording: Recording | StateRecording) -> Iterator[tuple[Layout, Layout]]:
    """A and B of each product that it plays."""
    hamiltonian = recording.hamiltonian
    if isinstance(recording, StateRecording):
        yield from repeat((hamiltonian, recording.states), recording.products)
        return
    for previous in [hamiltonian, *(power.layout for power in recording.powers)][:-1]:
        yield previous, hamiltonian
    yield from ((job.a, job.b) for job in recording.squarings)


def host_efforts(plan: Plan, entries: list[float]) -> list[Effort]:
    """`entries` are the non-zeros of H, H², …"""
    dimension, squarings = plan.generator.shape[0], plan.products - (plan.order - 1)
    of_powers = sum(entries[:-1]) * entries[0] / dimension
    of_squarings = min(SQUARING_LIMIT, squarings * plan.squared_entries**2 / dimension)
    return [
        multiplying(of_powers + of_squarings),
        carrying(max(entries), plan.steps * (plan.method == "stepped")),
    ]


def _product(a: Layout, b: Layout) -> Layout:
    """With very many diagonals a sample of B's is enough, since each key is reached in many ways."""
    b_keys = b.key_array[:: 1 + len(a.keys) * len(b.keys) // _MOST_PAIRS]
    return replace(a, keys=tuple(b.format.routes(a.key_array, b_keys, a.dimension).tolist()))
