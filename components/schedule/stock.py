"""The stock schedules, and which of them a job gets."""

from collections.abc import Callable
from typing import NamedTuple

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.schedule.diagonals import DiagonalSchedule
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.pipeline import PipelineSchedule
from diamond_sim.components.schedule.protocol import Schedule
from diamond_sim.components.schedule.states import StateSchedule
from diamond_sim.components.schedule.walks import WALKS, Walk
from diamond_sim.components.schedule.windows import WindowSchedule

SCHEDULES: dict[str, Callable[[Job, Config, GridShape, Walk], Schedule]] = {
    "diagonals": DiagonalSchedule,
    "pipeline": PipelineSchedule,
    "states": StateSchedule,
    "windows": WindowSchedule,
}


class Scheduler(NamedTuple):
    """Calling it with a job gives that job's schedule on one chip. A user's `walk` replaces the config's."""

    config: Config
    grid: GridShape
    walk: Walk | None = None

    def __call__(self, job: Job) -> Schedule:
        return SCHEDULES[job.kind](job, self.config, self.grid, self.walk or WALKS[self.config.schedule])
