"""Which bank a product goes to, and the stalls that the banks' ports cause, in closed form."""

import numpy as np

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass

_PRODUCTS_AT_ONCE = 1 << 20
_STEPS_WORTH_A_PHASE = 4


def bank_of(job: Job, work: Pass, keys: np.ndarray, rows: np.ndarray, banks: int | None) -> np.ndarray:
    """The banks of a pass's products in these output diagonals and rows."""
    places = work.places(job, keys, rows)
    return places if banks is None else places % banks


class StallCounter:
    """Counts a pass's stalls: ⌈n ÷ ports⌉ − 1 for each step whose busiest bank gets n products."""

    def __init__(self, config: Config) -> None:
        self._banks, self._ports = config.accumulator_banks, config.accumulator_ports
        self._known: dict[tuple[object, ...], int] = {}

    def count(self, job: Job, work: Pass) -> int:
        if self._ports is None or len(work.rows) * len(work.columns) <= self._ports or not work.products_due:
            return 0
        if (pattern := work.pattern) is None:
            return self._count(job, work, self._ports)
        if pattern not in self._known:
            self._known[pattern] = self._count(job, work, self._ports)
        return self._known[pattern]

    def _count(self, job: Job, work: Pass, ports: int) -> int:
        rows, columns, starts, ends = work.multiplying
        # DPE (r, c) multiplies index k in step k + r + c, counting from any fixed step.
        delays, a_keys = rows + columns, work.columns.key_array[columns]
        keys = work.product_keys(a_keys, work.rows.key_array[rows])
        if (period := work.period(self._banks)) == 1:
            banks = bank_of(job, work, keys, work.columns.outer(a_keys, -delays), self._banks)
            return _stalls_of_ranges(banks - banks.min(), starts + delays, ends + delays, ports)
        steps = range(int((starts + delays).min()), int((ends + delays).max()))
        # The steps of one phase of the period keep their collisions. Few steps are quicker one by one.
        by_phases = period is not None and period * _STEPS_WORTH_A_PHASE <= len(steps)
        turns, stalls = range(period or 0) if by_phases else steps, 0
        for at in range(0, len(turns), height := max(1, _PRODUCTS_AT_ONCE // len(keys))):
            k = np.array(turns[at : at + height])[:, None] - delays
            banks = bank_of(job, work, keys, work.columns.outer(a_keys, k), self._banks)
            if by_phases:
                stalls += _stalls_of_phases(banks, starts - k, ends - k, len(turns), ports)
            else:
                idle = -1 - np.arange(len(keys))
                stalls += _stalls_of_steps(np.where((starts <= k) & (k < ends), banks, idle), ports)
        return stalls


def _stalls_of_phases(
    banks: np.ndarray, starts: np.ndarray, ends: np.ndarray, period: int, ports: int
) -> int:
    """The stalls of phases laid end to end. Each is a row, with the DPEs' steps counted from it."""
    starts, ends = -(-starts // period), -(-ends // period)
    shifts = np.arange(len(starts))[:, None] * (int(ends.max()) + 1)
    if not (busy := starts < ends).any():
        return 0
    # Numbering the banks afresh keeps an event within one word.
    lanes = np.unique(banks[busy], return_inverse=True)[1]
    return _stalls_of_ranges(lanes, (starts + shifts)[busy], (ends + shifts)[busy], ports)


def _stalls_of_ranges(banks: np.ndarray, starts: np.ndarray, ends: np.ndarray, ports: int) -> int:
    """The stalls if each DPE sends its bank a product in every step of its range.

    The stalls are, summed over j = 1, 2, …, the steps in which some bank has more than j × ports products.
    """
    bits = int(ends.max()).bit_length() + 1
    # An event is (bank, step, whether a DPE starts) in one word, so that one sort orders them.
    lanes = banks << bits
    events = np.concatenate((lanes + 2 * starts + 1, lanes + 2 * ends))
    events.sort()
    rising = events & 1
    # The lower of the two values of n that each event lies between.
    below = (2 * rising - 1).cumsum() - rising
    levels = below // ports
    crossing = (levels * ports == below) & (levels > 0)
    events = (levels[crossing] << bits) + (events[crossing] & (1 << bits) - 1)
    events.sort()
    # A level's last event leaves no bank above it, so no stretch runs from one level into the next.
    banks_above = (2 * (events & 1) - 1).cumsum()
    steps = events >> 1
    return int((steps[1:] - steps[:-1]) @ (banks_above[:-1] > 0))


def _stalls_of_steps(banks: np.ndarray, ports: int) -> int:
    """The stalls of some steps, each given as a row with the bank of each DPE's product."""
    banks.sort()
    stalls = 0
    for gap in range(ports, banks.shape[1], ports):
        banks = banks[(banks[:, gap:] == banks[:, :-gap]).any(axis=1)]
        stalls += len(banks)
    return stalls
