"""The grid as converted Verilog under Icarus."""

from functools import lru_cache

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.errors import ToolError
from diamond_sim.components.grid.stepped import SteppedGrid, cycle_cap
from diamond_sim.components.hdl.design import CoreDesign, convert
from diamond_sim.components.interfaces.events import Action, DpeCycle, PassCounts
from diamond_sim.components.interfaces.grid import PassOrder
from diamond_sim.components.interfaces.words import Operand, Product, make_operand
from diamond_sim.components.rtl import programs
from diamond_sim.components.rtl.core_bench import stimulus
from diamond_sim.components.rtl.encoding import narrowest_widths, to_value
from diamond_sim.components.rtl.session import CoreSession, Cycle, DpeState, Flag
from diamond_sim.tlm.channel import EMPTY, Channel
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.errors import DeadlockError
from diamond_sim.tlm.kernel import Process
from diamond_sim.tlm.module import Module

_Products = dict[tuple[int, int], Product]


class VerilogGrid(SteppedGrid):
    """Replays into the platform what the Verilog `core`, feeders included, does in each cycle.

    The core has the most rows and columns that a pass has used so far; a larger pass rebuilds it.
    """

    def __init__(self, name: str, parent: Module, config: Config) -> None:
        super().__init__(name, parent, config)
        programs.need_icarus()
        self._session: CoreSession | None = None

    def step(
        self, order: PassOrder, clock: Clock, products: list[list[Channel]], counts: PassCounts
    ) -> Process[None]:
        assert order.job.operands, "a stepped pass needs values"
        session, is_complex = self._session_for(order), order.job.a.is_complex
        orders = stimulus(order.work, *order.job.operands, self.config.feed, session.design.widths.index)
        cap = cycle_cap(order.work)
        before: _Products = {}
        for cycle in session.run_pass(orders):
            if clock.cycles == cap:
                held = ", ".join(f"dpe_{state.row}_{state.column}" for state in cycle.states) or "no DPE"
                raise DeadlockError(
                    f"deadlock in pass {order.number}: {self.name} is still busy after {cap} cycles, "
                    f"with operands in {held}"
                )
            made = _products(cycle, is_complex)
            for state in cycle.states:
                self._account(state, made.get((state.row, state.column)), is_complex, clock.cycles, counts)
            yield from clock.tick()
            for row, column in before.keys() | made.keys():
                products[row][column].data.next = made.get((row, column), EMPTY)
            before = made

    def close(self) -> None:
        if self._session:
            self._session.close()
            self._session = None

    def _session_for(self, order: PassOrder) -> CoreSession:
        work, layout, old = order.work, order.job.a, self._session
        rows, columns, depth = len(work.rows), len(work.columns), work.tile[1] - work.tile[0]
        if old:
            rows, columns = max(rows, old.design.rows), max(columns, old.design.columns)
        design = CoreDesign(rows, columns, narrowest_widths(layout))
        if old and old.design == design and depth <= old.depth:
            return old
        self.close()
        self._session = CoreSession(_sources(design), design, depth)
        return self._session

    def _account(
        self, state: DpeState, product: Product | None, is_complex: bool, cycle: int, counts: PassCounts
    ) -> None:
        flags = Flag(state.flags)
        a, b = _operands(state, flags, is_complex)
        a_leaves, b_leaves = Flag.A_LEAVES in flags, Flag.B_LEAVES in flags
        action = Action.FORWARD if a_leaves or b_leaves else Action.BLOCKED
        counts.forwards += a_leaves + b_leaves
        if a and b:
            counts.compares += a_leaves or b_leaves
            if Flag.MULTIPLY in flags:
                action = Action.MULTIPLY
                counts.multiplies += 1
                counts.useful += bool(a.value and b.value)
        if Flag.HOLD in flags:
            action = Action.HOLD
            counts.holds += 1
        if (state.row == 0 and a_leaves and a and a.live) or (
            state.column == 0 and b_leaves and b and b.live
        ):
            counts.feed_end = cycle
        if self.activity.subscribers:
            self.activity.write(
                DpeCycle(self.simulator.cycle, state.row, state.column, a, b, action, product)
            )


@lru_cache(maxsize=8)
def _sources(design: CoreDesign) -> dict[str, str]:
    return programs.verilog_files(convert(design))


def _operands(state: DpeState, flags: Flag, is_complex: bool) -> tuple[Operand | None, Operand | None]:
    a = b = None
    if Flag.A_FULL in flags:
        a = make_operand(state.a_j, state.a_i, to_value(state.a_value, is_complex), Flag.A_LIVE in flags)
    if Flag.B_FULL in flags:
        b = make_operand(state.b_i, state.b_j, to_value(state.b_value, is_complex), Flag.B_LIVE in flags)
    return a, b


def _products(cycle: Cycle, is_complex: bool) -> _Products:
    """What the output FIFOs took in this cycle. They carry no k, so that comes from the multiplying DPE."""
    indices = {(s.row, s.column): s.a_j for s in cycle.states if s.flags & Flag.MULTIPLY.value}
    if indices.keys() != {(port.row, port.column) for port in cycle.products}:
        raise ToolError("the Verilog's products do not come from the DPEs that multiplied")
    made: _Products = {}
    for port in cycle.products:
        product = made[port.row, port.column] = Product(indices[port.row, port.column] + 1)
        product.row, product.column, product.value = port.i, port.j, to_value(port.value, is_complex)
    return made
