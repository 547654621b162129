"""One pass on a stepped grid, outside any schedule."""

from diamond_sim.components.grid.stepped import SteppedGrid, product_channels
from diamond_sim.components.interfaces.events import DpeCycle, PassCounts
from diamond_sim.components.interfaces.grid import PassOrder
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.tlm.clock import Clock


def run_lone_pass(grid: SteppedGrid, work: Pass, a: DiaQ, b: DiaQ) -> tuple[PassCounts, list[DpeCycle]]:
    """The counts, and what the DPEs did, ordered by the cycle of the pass, the row and the column."""
    clock, counts, start = Clock(), PassCounts(), grid.simulator.cycle
    events: list[DpeCycle] = []
    order = PassOrder(1, Job.of(a, b), work)
    products = product_channels(work, clock)
    grid.activity.subscribe(events.append)
    try:
        grid.simulator.run(grid.step(order, clock, products, counts))
    finally:
        grid.activity.subscribers.pop()
    counts.cycles = clock.cycles
    events.sort(key=lambda event: (event.cycle, event.row, event.column))
    return counts, [event._replace(cycle=event.cycle - start) for event in events]
