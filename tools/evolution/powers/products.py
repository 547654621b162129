"""The products of a plan, which a session makes and a rehearsal lists."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from diamond_sim.components.schedule.geometry import grid_for_evolution
from diamond_sim.components.storage.handles import Handle
from diamond_sim.tools.evolution.powers.plan import TaylorPlan
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.rehearsal import Rehearsal, new_name
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.workloads import taylor


def make_products(
    session: ChipSession | Rehearsal,
    plan: TaylorPlan,
    h: Handle,
    add_up: Callable[[Iterator[Handle]], Handle | None],
) -> Handle | None:
    """Make the powers of H, and square the short step, if `add_up` has made one of them. That gives U."""

    def multiply(a: tuple[Handle, int], b: tuple[Handle, int]) -> tuple[Handle, int]:
        steps = a[1] + b[1]
        return session.multiply(a[0], b[0], f"U^{steps}"), steps

    step = add_up(session.powers(h, plan.order - 1))
    return step and taylor.raised((step, 1), plan.steps, multiply)[0]


def rehearse(plan: TaylorPlan, h: Handle, rehearsal: Rehearsal) -> Log:
    def add_up(powers: Iterator[Handle]) -> Handle | None:
        keys = {0, *h.layout.keys}.union(*(power.layout.keys for power in powers))
        step = replace(h.layout, keys=tuple(sorted(keys)), number=h.layout.number.or_complex(True))
        return Handle(new_name("U"), step) if plan.method == "squared" else None

    rehearsal.log.sizing = partial(grid_for_evolution, hamiltonian=h.layout)
    make_products(rehearsal, plan, h, add_up)
    return rehearsal.log
