"""One use of the accelerator by the host."""

from collections.abc import Iterator
from contextlib import contextmanager

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.tools.simulation.estimates import require_room_for_product
from diamond_sim.tools.simulation.host import Host
from diamond_sim.tools.simulation.pace import PassProgress


@contextmanager
def powered_on(config: Config, shape: GridShape, host: Host, products: int) -> Iterator[Accelerator]:
    with Accelerator(config, shape, host.stepped_passes) as accelerator:
        PassProgress(accelerator, host, products)
        for attach in host.attach:
            attach(accelerator)
        yield accelerator


def guarded_multiply(accelerator: Accelerator, host: Host, a: DiaQ, b: DiaQ) -> DiaQ:
    require_room_for_product(host, a.values, b.values, len(accelerator.tally.products) + 1)
    if host.on_product:
        host.on_product(a, b)
    return accelerator.multiply(a, b)
