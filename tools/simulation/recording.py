"""An evolution without its values, which can be timed on any hardware at the transaction level."""

from dataclasses import dataclass
from typing import Self

from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.tools.simulation.session import Session


@dataclass(frozen=True)
class Recording:
    """The schedule needs only each product's offsets, and no hardware parameter changes those."""

    hamiltonian: Layout
    powers: tuple[Outcome, ...]
    squarings: tuple[Job, ...] = ()

    @classmethod
    def of(cls, session: Session, hamiltonian: Layout, chain_products: int) -> Self:
        powers: tuple[Outcome, ...] = ()
        jobs = list(session.history)
        while len(powers) < chain_products:
            powers += jobs.pop(0).known
        return cls(hamiltonian, powers, tuple(jobs))

    def play(self, session: Session) -> None:
        h = self.hamiltonian
        layouts = [h, *(power.layout for power in self.powers)]
        if session.platform.config.pipeline:
            done = 0
            for chain in session.pipeline_lengths(h, len(self.powers)):
                session.execute(Job(h, layouts[done], chain, known=self.powers[done : done + chain]))
                done += chain
        else:
            for previous, power in zip(layouts, self.powers, strict=False):
                session.execute(Job(previous, h, known=(power,)))
        for job in self.squarings:
            session.execute(job)
