"""The accumulator bank of the levels that go cycle by cycle."""

from collections import defaultdict
from typing import TypeAlias

import numpy as np

from diamond_sim.components.accumulators.ports import bank_of
from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.interfaces.bank import Bank, Delivery
from diamond_sim.components.interfaces.events import Accumulation, BankFull
from diamond_sim.components.interfaces.words import Product, Value
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.storage.diaq import Stored
from diamond_sim.tlm.kernel import Process, wait_cycles

# (row, column) → sum so far.
Sums: TypeAlias = dict[tuple[int, int], Value]


class SteppedBank(Bank):
    """Reads the product channels after each step of the grid, and adds what is in them.

    Timing:
        A product is added in the cycle after its multiply. The products of one step are added in
        ascending k, by each bank as many in a cycle as it has ports.
    """

    def clear(self, job: Job) -> None:
        self.job = job
        # A pipelined job has sums for each of its products.
        self.sums: list[Sums] = [{} for _ in range(job.products)]

    def receive(self, delivery: Delivery) -> Process[None]:
        self._work, clock, channels = delivery
        if clock is None or channels is None:
            is_stepped = LEVELS[self.config.level].stepped
            cure = "use --level tlm for a TransactionGrid" if is_stepped else "add --level signal"
            raise ConfigError(f"{self.name} adds product by product, but the tlm level makes none; {cure}")
        slots = [channel.data for row in channels for channel in row]
        while clock.running:
            yield clock.falling, clock.stopping
            products = sorted([product for slot in slots if (product := slot.val)])
            if products and (taking := self.take(products)):
                yield from clock.stalled_for(taking)

    def take(self, products: list[Product]) -> Process[None] | None:
        """Add one step's products, which are in ascending k. The grid is frozen while this takes time."""
        ports = self.config.accumulator_ports
        if ports is None or len(products) <= ports:
            self.add(products)
            return None
        queues = self._by_bank(products)
        while True:
            self.add([product for queue in queues.values() for product in queue[:ports]])
            queues = {bank: queue[ports:] for bank, queue in queues.items() if len(queue) > ports}
            if not queues:
                return None
            busiest = max(sorted(queues), key=lambda bank: len(queues[bank]))
            self.stalls.write(BankFull(self.simulator.cycle, busiest, len(queues[busiest])))
            yield wait_cycles(1)

    def _by_bank(self, products: list[Product]) -> dict[int, list[Product]]:
        rows, columns = np.array([(product.row, product.column) for product in products]).T
        work = self._work
        banks = bank_of(self.job, work, work.key_of(rows, columns), rows, self.config.accumulator_banks)
        queues = defaultdict(list)
        for bank, product in zip(banks.tolist(), products, strict=True):
            queues[bank].append(product)
        return queues

    def add(self, products: list[Product]) -> None:
        """Add these to their elements now, in this order."""
        totals = self._totals(products)
        if self.accumulations.subscribers:
            cycle = self.simulator.cycle
            for product, total in zip(products, totals, strict=True):
                self.accumulations.write(Accumulation(cycle, product, total))

    def _totals(self, products: list[Product]) -> list[Value]:
        """Do the additions, and give the sum after each."""
        zero, first, totals = self.job.number.dtype.type(0), self.job.first_sums, []
        for product in products:
            sums, element = self.sums[product.link], (product.row, product.column)
            total = sums[element] = (
                sums.get(element, zero if first is None else first[element]) + product.value
            )
            totals.append(total)
        return totals

    def drain(self) -> tuple[Outcome, ...]:
        if self.job.operands is None:
            return self.job.known
        results = [_gathered(sums, self.job.operands[1]) for sums in self.sums]
        return tuple(Outcome(result.layout, None, result) for result in results)


def _gathered(sums: Sums, b: Stored) -> Stored:
    rows, columns = np.array(list(sums), np.int32).reshape(-1, 2).T
    return b.like(rows, columns, np.fromiter(sums.values(), b.values.dtype))
