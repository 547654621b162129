"""The stock schedules, and which of them a job gets."""

from collections.abc import Callable
from functools import lru_cache

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.schedule.diagonals import DiagonalSchedule
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.jobs import Handle, Job
from diamond_sim.components.schedule.pipeline import PipelineSchedule
from diamond_sim.components.schedule.protocol import Schedule
from diamond_sim.components.schedule.states import StateSchedule
from diamond_sim.components.schedule.walks import WALKS, Walk
from diamond_sim.components.schedule.windows import WindowSchedule
from diamond_sim.components.storage.diaq import Layout

SCHEDULES: dict[str, Callable[[Job, Config, GridShape, Walk], Schedule]] = {
    "diagonals": DiagonalSchedule,
    "pipeline": PipelineSchedule,
    "windows": WindowSchedule,
}


class Scheduler:
    """Calling it with a job gives that job's schedule on one chip. A user's `walk` replaces the config's."""

    def __init__(self, config: Config, grid: GridShape, walk: Walk | None = None) -> None:
        self._chip = config, grid, walk or WALKS[config.schedule]
        # Several parts ask about each job.
        self._latest: tuple[Job, Schedule] | None = None
        # A series multiplies by one matrix again and again. A user's walk is asked anew each time.
        self._for_states = lru_cache(maxsize=0 if walk else 8)(self._plan_states)

    def __call__(self, job: Job) -> Schedule:
        if not self._latest or self._latest[0] is not job:
            self._latest = job, self._plan(job)
        return self._latest[1]

    def _plan(self, job: Job) -> Schedule:
        if job.kind == "states":
            return self._for_states(job.left.name, job.a, job.right.name, job.b)
        return SCHEDULES[job.kind](job, *self._chip)

    def _plan_states(self, a_name: str, a: Layout, b_name: str, b: Layout) -> Schedule:
        """Its job has no values, so that a kept schedule keeps none alive."""
        return StateSchedule(Job(Handle(a_name, a), Handle(b_name, b), ("",)), *self._chip)
