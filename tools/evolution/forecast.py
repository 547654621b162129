"""The diagonals that an evolution's products will have, foreseen from keys alone."""

from collections.abc import Iterator
from dataclasses import replace

from diamond_sim.components.storage.diaq import Layout
from diamond_sim.tools.evolution.plan import Plan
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
            replace(hamiltonian, keys=tuple(sorted(step_keys)), is_complex=True), plan.steps, multiply
        )
        yield from squarings


def _product(a: Layout, b: Layout) -> Layout:
    """With very many diagonals a sample of B's is enough, since each key is reached in many ways."""
    b_keys = b.key_array[:: 1 + len(a.keys) * len(b.keys) // _MOST_PAIRS]
    return replace(a, keys=tuple(b.format.routes(a.key_array, b_keys, a.dimension).tolist()))
