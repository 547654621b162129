"""An evolution without its values, which can be timed on any hardware at the transaction level."""

from array import array
from dataclasses import dataclass, field
from typing import Self

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.schedule.geometry import GridShape, grid_for_evolution, grid_for_states
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.handles import Handle
from diamond_sim.tools.session.session import Session

NO_PIPELINE = "--pipeline, which chains the powers of a diagonal H"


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

    @property
    def products(self) -> int:
        return len(self.powers) + len(self.squarings)

    def grid(self, config: Config) -> GridShape:
        return grid_for_evolution(config, self.hamiltonian)

    def play(self, session: Session) -> None:
        layouts = [self.hamiltonian, *(power.layout for power in self.powers)]
        handles = [Handle(f"H^{power}", layout) for power, layout in enumerate(layouts, start=1)]
        h, names = handles[0], tuple(handle.name for handle in handles[1:])
        if session.platform.config.pipeline:
            done = 0
            for chain in session.pipeline_lengths(h.layout, len(self.powers)):
                made = slice(done, done + chain)
                session.execute(Job(h, handles[done], names[made], chain, self.powers[made]))
                done += chain
        else:
            for previous, name, power in zip(handles, names, self.powers, strict=False):
                session.execute(Job(previous, h, (name,), known=(power,)))
        for job in self.squarings:
            session.execute(job)


@dataclass(frozen=True)
class StateRecording:
    """The same for products of H with states, which differ only in how many multiplies are useful."""

    hamiltonian: Layout
    states: Layout
    useful: "array[int]" = field(default_factory=lambda: array("q"))

    @property
    def products(self) -> int:
        return len(self.useful)

    def grid(self, config: Config) -> GridShape:
        if config.pipeline:
            raise ConfigError(f"products of H with a state cannot go with {NO_PIPELINE}")
        return grid_for_states(config, self.hamiltonian, self.states)

    def play(self, session: Session) -> None:
        h, states = Handle("H", self.hamiltonian), Handle("psi", self.states)
        for useful in self.useful:
            session.execute_on_states(h, states, (Outcome(self.states, useful),))
