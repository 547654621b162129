"""The accumulator bank with its additions done by the Verilog add path."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from diamond_sim.components.accumulators.ports import bank_of
from diamond_sim.components.accumulators.stepped import SteppedBank
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.interfaces.bank import Delivery
from diamond_sim.components.interfaces.words import Product, Value
from diamond_sim.components.rtl.add_path import AddPath
from diamond_sim.components.rtl.own import OwnVerilog
from diamond_sim.components.rtl.simulators import find_simulator
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.schedule.passes import Pass, most_repeats
from diamond_sim.tlm.kernel import Process
from diamond_sim.tlm.module import Module

_TERMS_WORTH_A_REQUEST = 1 << 14


class Terms(NamedTuple):
    """Products as arrays, in the order in which they are to be added."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


class ArrayDelivery(Delivery):
    """A pass without a clock, which is made as its `batches` are taken. The grid counts its time."""

    batches: Iterator[Terms]


def stall_cycles(job: Job, work: Pass, config: Config, step: Terms) -> int:
    """For how long the banks hold `stall` high once one step's products have come."""
    ports = config.accumulator_ports
    if ports is None or len(step.rows) <= ports:
        return 0
    keys = work.key_of(step.rows, step.columns)
    return (most_repeats([bank_of(job, work, keys, step.rows, config.accumulator_banks)]) - 1) // ports


class VerilogBank(SteppedBank):
    """Keeps the sums, as the memory outside the Verilog `accumulator`, which does every addition.

    The banks are behavioural, so one add path does the work of all their adders, on a clock of its own.
    """

    def __init__(self, name: str, parent: Module, config: Config, own: OwnVerilog | None = None) -> None:
        super().__init__(name, parent, config)
        self._add_path = AddPath(find_simulator(config.simulator), config.lean, own)

    @property
    def is_watched(self) -> bool:
        return bool(self.accumulations.subscribers or self.stalls.subscribers)

    def close(self) -> None:
        self._add_path.close()

    def clear(self, job: Job) -> None:
        self.job = job
        self._sums = np.zeros(job.sums.stored_values, job.number.dtype)
        if job.first_sums is not None:
            self._sums[:] = job.first_sums.T.ravel()
        self._elements = np.full((2, len(self._sums)), -1, np.int32)

    def receive(self, delivery: Delivery) -> Process[None]:
        if not isinstance(delivery, ArrayDelivery):
            yield from super().receive(delivery)
            return
        self._work, waiting, count = delivery.work, [], 0
        for terms in delivery.batches:
            waiting.append(terms)
            if (count := count + len(terms.rows)) >= _TERMS_WORTH_A_REQUEST:
                self._add_terms(Terms(*map(np.concatenate, zip(*waiting, strict=True))))
                waiting, count = [], 0
        if count:
            self._add_terms(Terms(*map(np.concatenate, zip(*waiting, strict=True))))

    def drain(self) -> tuple[Outcome, ...]:
        if self.job.operands is None:
            return self.job.known
        reached = self._elements[0] >= 0
        rows, columns = self._elements[:, reached]
        result = self.job.operands[1].like(rows, columns, self._sums[reached])
        return (Outcome(result.layout, None, result),)

    def _totals(self, products: list[Product]) -> list[Value]:
        rows, columns = np.array([(product.row, product.column) for product in products]).T
        return list(self._add_terms(Terms(rows, columns, np.array([product.value for product in products]))))

    def _add_terms(self, terms: Terms) -> np.ndarray:
        """The sum after each. An element's terms go in a row, and meet only in the bypass."""
        places = self.job.sums.place(terms.rows, terms.columns)
        # Sorting one number that also holds the turn is faster than a stable sort.
        bits = len(places).bit_length()
        turns = np.sort(places << bits | np.arange(len(places))) & (1 << bits) - 1
        places, rows, columns = places[turns], terms.rows[turns], terms.columns[turns]
        opens = np.diff(places, prepend=-1) != 0
        closes = np.roll(opens, -1)
        j = self._work.rows.wired_outer(self._work.key_of(rows, columns), rows)
        sums = self._add_path.add(self.job.a, rows, j, terms.values[turns], self._sums[places], opens)
        self._sums[places[closes]] = sums[closes]
        self._elements[:, places[closes]] = rows[closes], columns[closes]
        totals = np.empty_like(sums)
        totals[turns] = sums
        return totals
