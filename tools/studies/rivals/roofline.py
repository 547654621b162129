"""A rival that is known by a few measured figures, such as a GPU."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Protocol

from diamond_sim.components.config.hardware import Config
from diamond_sim.tools.session.demands import Demand


class RivalCost(NamedTuple):
    """`by_cause` has seconds."""

    by_cause: dict[str, float]
    joules: float

    @property
    def seconds(self) -> float:
        return sum(self.by_cause.values())


class RivalMachine(Protocol):
    """A rival as it stands against one run. None is a size without a limit, or an area that is unknown."""

    @property
    def memory_bytes(self) -> float | None: ...

    @property
    def area_um2(self) -> float | None: ...

    @property
    def bytes_per_second(self) -> float: ...

    def operations_per_second(self, demand: Demand) -> float: ...

    def cost(self, demand: Demand) -> RivalCost: ...

    def figures(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Figures:
    """The keys of a rival's file. Sizes are binary, as those of memory chips are."""

    gigabytes_per_second: float
    memory_gb: float
    cache_mb: float
    cache_gigabytes_per_second: float
    float32_gflops: float
    watts: float
    launch_us: float
    die_mm2: float


class Roofline:
    """A product takes the launch time, and then the longer of the times of its bytes and its operations."""

    def __init__(self, figures: Figures, config: Config) -> None:
        self._figures = figures
        self.memory_bytes = figures.memory_gb * 2**30
        self.area_um2 = figures.die_mm2 * 1e6
        self.bytes_per_second = figures.gigabytes_per_second * 1e9
        self._rate = figures.float32_gflops * 1e9 * 32 / config.number().bits

    def operations_per_second(self, demand: Demand) -> float:
        return self._rate

    def cost(self, demand: Demand) -> RivalCost:
        figures, place, rate = self._figures, "memory", self.bytes_per_second
        if demand.footprint_bytes <= figures.cache_mb * 2**20:
            place, rate = "cache", max(rate, figures.cache_gigabytes_per_second * 1e9)
        by_cause = {"launch": demand.products * figures.launch_us * 1e-6}
        by_cause |= longest({place: demand.moved_bytes / rate, "arithmetic": demand.operations / self._rate})
        return RivalCost(by_cause, figures.watts * sum(by_cause.values()))

    def figures(self) -> dict[str, Any]:
        return asdict(self._figures)


def longest(seconds: dict[str, float]) -> dict[str, float]:
    """Of some causes that run side by side, the one that counts."""
    cause = max(seconds, key=seconds.__getitem__)
    return {cause: seconds[cause]}
