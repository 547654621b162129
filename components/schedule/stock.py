"""The stock schedules, and which of them a job gets."""

from collections.abc import Callable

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


class Scheduler:
    """Calling it with a job gives that job's schedule on one chip. A user's `walk` replaces the config's."""

    def __init__(self, config: Config, grid: GridShape, walk: Walk | None = None) -> None:
        self._chip = config, grid, walk or WALKS[config.schedule]
        # Several parts ask about each job.
        self._latest: tuple[Job, Schedule] | None = None

    def __call__(self, job: Job) -> Schedule:
        if not self._latest or self._latest[0] is not job:
            self._latest = job, SCHEDULES[job.kind](job, *self._chip)
        return self._latest[1]
