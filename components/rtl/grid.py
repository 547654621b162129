"""The grid as Verilog in a simulator."""

from dataclasses import replace

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.grid.stepped import SteppedGrid
from diamond_sim.components.hdl.design import MOST_DPES, CoreDesign
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.interfaces.events import PassCounts
from diamond_sim.components.interfaces.grid import PassOrder
from diamond_sim.components.rtl.bank import ArrayDelivery, VerilogBank
from diamond_sim.components.rtl.blueprint import Blueprint
from diamond_sim.components.rtl.own import OwnVerilog
from diamond_sim.components.rtl.pass_run import PassRun
from diamond_sim.components.rtl.replay import SignalPlayback
from diamond_sim.components.rtl.session import CoreSession
from diamond_sim.components.rtl.simulators import find_simulator, widths_for
from diamond_sim.tlm.channel import Channel
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import Process, wait_cycles
from diamond_sim.tlm.module import Module


class VerilogGrid(SteppedGrid):
    """Has the Verilog `core`, feeders included, do each pass.

    Where nobody watches single cycles, the products go to the level's own bank as arrays.
    """

    def __init__(self, name: str, parent: Module, config: Config, own: OwnVerilog | None = None) -> None:
        super().__init__(name, parent, config)
        self._tool = find_simulator(config.simulator)
        self._own = own
        self._session: CoreSession | None = None
        self._its_bank = getattr(parent, "bank", None)
        whole = getattr(parent, "shape", (1, 1))
        self._least = whole if self._tool.SLOW_TO_BUILD and whole[0] * whole[1] <= MOST_DPES else (1, 1)

    def run_pass(self, order: PassOrder) -> Process[PassCounts]:
        bank = self._its_bank
        if self.activity.subscribers or not isinstance(bank, VerilogBank) or bank.is_watched:
            return (yield from super().run_pass(order))
        run, delivery = self._run(order), ArrayDelivery(order.work)
        delivery.batches = (stretch.terms for stretch in run.stretches())
        yield from self.bank.transport(delivery)
        yield wait_cycles(run.counts.cycles + run.counts.stalls)
        return run.counts

    def step(
        self, order: PassOrder, clock: Clock, products: list[list[Channel]], counts: PassCounts
    ) -> Process[None]:
        run = self._run(order)
        yield from SignalPlayback(self, order, clock, products).play(run.stretches())
        vars(counts).update(vars(run.counts))

    def close(self) -> None:
        if self._session:
            self._session.close()
            self._session = None

    def _run(self, order: PassOrder) -> PassRun:
        return PassRun(self.name, self._session_for(order), order, self.config, self._own)

    def _session_for(self, order: PassOrder) -> CoreSession:
        """The core only grows: a larger pass, or other values, need another."""
        work, layout, old, own = order.work, order.job.a, self._session, self._own
        stall = self.config.accumulator_ports is not None
        variant = Variant(stall, self.config.multiplier_stages, layout.format.name, self.config.lean)
        needed = CoreDesign(len(work.rows), len(work.columns), widths_for(self._tool, layout), variant)
        rows, columns = (old.design.rows, old.design.columns) if old else self._least
        design = replace(needed, rows=max(rows, needed.rows), columns=max(columns, needed.columns))
        if own:
            design = own.core_for(design, work, layout)
        depth = work.tile[1] - work.tile[0]
        if old and old.design == design and depth <= old.depth:
            return old
        self.close()
        self._session = CoreSession(
            self._tool, Blueprint("core", design, own.sources if own else None), depth
        )
        if own:
            own.check_stages(self._session.measure_stages(), variant.multiplier_stages)
        return self._session
