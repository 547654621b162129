"""The accumulator bank: one accumulator for each output diagonal."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csc_array

from diamond_sim.components.interfaces.bank import Delivery, Drain
from diamond_sim.components.interfaces.events import Accumulation, BankDrained
from diamond_sim.components.interfaces.words import Product, Value
from diamond_sim.components.monitors.coverage import Coverage
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.storage.diaq import DiaQ, Layout
from diamond_sim.components.storage.sparse import ordered_product, row_lengths, useful_multiplies
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import Process
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.sockets import TargetSocket

# Row → sum so far.
_Accumulator = dict[int, Value]
# Offset → accumulator.
_Sums = dict[int, _Accumulator]

Arrival = tuple[Product, _Accumulator]
"""A product, and the accumulator of its output diagonal."""


class AccumulatorBank(Module):
    """Adds up the products of a job. It is ideal: it takes no time and never pushes back.

    Ports:
        control         a `Job` clears the bank; a `Drain` is answered with the job's outcomes
        inputs          a `Delivery` for each pass, answered when the pass's clock stops
        accumulations   an `Accumulation` for each product that arrives on a channel
        drains          a `BankDrained` for each job
    Timing:
        A product is added in the cycle after its multiply. Products that reach one element in the
        same cycle are added in ascending k.
    A `deferred` bank only records the passes, and evaluates them with one SciPy product when it is
    drained. No bank drains unless the passes covered the job exactly once.
    """

    def __init__(self, name: str, parent: Module, deferred: bool) -> None:
        super().__init__(name, parent)
        self.control = TargetSocket("control", self, self._control)
        self.inputs = TargetSocket("inputs", self, self._receive)
        self.accumulations = AnalysisPort[Accumulation]()
        self.drains = AnalysisPort[BankDrained]()
        self._deferred = deferred

    def close(self) -> None:
        """Free what the bank holds outside the simulation."""

    def _control(self, request: Job | Drain) -> Process[tuple[Outcome, ...]]:
        yield from ()
        if isinstance(request, Drain):
            return self._drain()
        self._job = request
        self._coverage = Coverage(request)
        self._sums: list[_Sums] = [defaultdict(dict) for _ in range(request.products)]
        self._in_use = np.zeros(2 * request.a.dimension, dtype=bool)
        self._fan_in = 0
        return ()

    def _receive(self, delivery: Delivery) -> Process[None]:
        work, clock, products = delivery
        self._coverage.add(work)
        self._size_for(work)
        if clock is None or products is None:
            return
        # For one element, a higher diagonal of A means a higher k.
        columns = sorted(range(len(work.columns)), key=work.columns.offsets.__getitem__)
        lanes = [(row[c].data, self._sums[c if work.chained else 0]) for c in columns for row in products]
        while clock.running:
            yield clock.rising, clock.stopping
            arrivals = [
                (product, sums[product.column - product.row]) for slot, sums in lanes if (product := slot.val)
            ]
            totals = self._add(arrivals, self._job.a) if arrivals else []
            if self.accumulations.subscribers:
                cycle = self.simulator.cycle
                for (product, _), total in zip(arrivals, totals, strict=True):
                    self.accumulations.write(Accumulation(cycle, product, total))

    def _add(self, arrivals: list[Arrival], layout: Layout) -> list[Value]:
        """Add one cycle's products to their elements, in this order, and give the sum after each."""
        zero = np.complex64(0) if layout.is_complex else np.float32(0)
        totals = []
        for product, accumulator in arrivals:
            total = accumulator[product.row] = accumulator.get(product.row, zero) + product.value
            totals.append(total)
        return totals

    def _size_for(self, work: Pass) -> None:
        # A row or a column has at most one DPE for each accumulator.
        most_fan_in = 1 if work.chained else min(len(work.rows), len(work.columns))
        senders = np.zeros(len(self._in_use), np.int32) if most_fan_in > self._fan_in else None
        for band, shared in work.overlaps():
            routes = (work.rows.offset_array[band, None] + work.columns.offset_array)[shared > 0]
            routes += self._job.a.dimension
            self._in_use[routes] = True
            if senders is not None and routes.size:
                np.add.at(senders, routes, np.int32(1))
                self._fan_in = max(self._fan_in, min(most_fan_in, int(senders[routes].max())))

    def _drain(self) -> tuple[Outcome, ...]:
        job = self._job
        self._coverage.verify()
        lengths = job.a.dimension - np.abs(np.flatnonzero(self._in_use) - job.a.dimension)
        length_bytes = int(lengths.sum()) * job.a.value_bytes
        self.drains.write(BankDrained(len(lengths) * job.products, length_bytes * job.products, self._fan_in))
        if job.operands is None:
            return job.known
        if self._deferred:
            return _evaluate(*job.operands, job.products)
        results = [_gather(sums, job.operands[0].values) for sums in self._sums]
        return tuple(Outcome(result.layout, None, result) for result in results)


def _evaluate(a: DiaQ, b: DiaQ, products: int) -> tuple[Outcome, ...]:
    outcomes = []
    for _ in range(products):
        useful = useful_multiplies(a.values, row_lengths(b.values))
        b = DiaQ(ordered_product(a.values, b.values))
        outcomes.append(Outcome(b.layout, useful, b))
    return tuple(outcomes)


def _gather(sums: _Sums, like: csc_array) -> DiaQ:
    rows = np.fromiter((row for accumulator in sums.values() for row in accumulator), np.int32)
    offsets = np.repeat(np.fromiter(sums, np.int32), np.fromiter(map(len, sums.values()), np.intp))
    totals = np.fromiter(
        (total for accumulator in sums.values() for total in accumulator.values()), like.dtype
    )
    values = csc_array((totals, (rows, rows + offsets)), shape=like.shape)
    values.eliminate_zeros()
    return DiaQ(values)
