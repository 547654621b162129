"""The `core` in a running simulator, which takes pass after pass and reports each cycle."""

from collections.abc import Iterator

import numpy as np

from diamond_sim.components.config.hardware import MOST_STAGES
from diamond_sim.components.rtl.blueprint import Blueprint
from diamond_sim.components.rtl.encoding import to_word
from diamond_sim.components.rtl.records import END, CoreCommand, Flag, sample_type
from diamond_sim.components.rtl.simulators import Simulator

# Enough to make up for NumPy's cost of a call, and few enough to stay in the processor's cache.
_BYTES_AT_ONCE = 1 << 21


class CoreSession:
    """One built design, for streams of at most `depth` values. It is reset once, not between passes.

    `step` is the last whose samples have all been given, and `busy` the core's port in it.
    """

    def __init__(self, simulator: Simulator, blueprint: Blueprint, depth: int) -> None:
        self.design = blueprint.design
        self.depth = depth
        self._sample = sample_type(self.design.widths.number)
        self.step, self.busy = 0, False
        self._bench = simulator.start(blueprint, depth)
        self.show_printed, self.close = self._bench.show_printed, self._bench.close

    def start(self, stimulus: str) -> np.ndarray:
        """The samples of step 0."""
        return np.concatenate(list(self._ask(CoreCommand.START, stimulus)))

    def run(self, most_steps: int) -> Iterator[np.ndarray]:
        """The samples of the next steps, up to the first that is not busy, some whole steps at a time."""
        return self._ask(CoreCommand.RUN, f"{most_steps:x}\n")

    def stall(self, cycles: int) -> np.ndarray:
        """The samples of the same step, after so many edges with `stall` high."""
        return np.concatenate(list(self._ask(CoreCommand.STALL, f"{cycles:x}\n")))

    def measure_stages(self) -> int | None:
        """The cycles from a multiply to its product, or None if either does not come."""
        one = to_word(self.design.widths.number.dtype.type(1))
        self.start("0 0 0 0 1 1\n" + f"0 0 1 {one:x}\n" * 2)
        samples = np.concatenate(list(self._ask(CoreCommand.IDLE, f"{2 * MOST_STAGES:x}\n")))
        multiplies, products = (
            samples["step"][samples["flags"] & flag.value != 0] for flag in (Flag.MULTIPLY, Flag.PRODUCT)
        )
        return int(products[0]) - int(multiplies[0]) if len(multiplies) == len(products) == 1 else None

    def _ask(self, command: CoreCommand, arguments: str) -> Iterator[np.ndarray]:
        self._bench.send(f"{command:x} {arguments}".encode())
        come = bytearray()
        while True:
            come += self._bench.receive()
            count = len(come) // self._sample.itemsize
            if not count:
                continue
            last = np.frombuffer(come, self._sample, 1, (count - 1) * self._sample.itemsize).copy()[0]
            if last["row"] == END:
                self.step, self.busy = int(last["step"]), bool(last["flags"])
                yield np.frombuffer(come, self._sample, count - 1)
                return
            if len(come) >= _BYTES_AT_ONCE:
                samples = np.frombuffer(come, self._sample, count)
                whole = int(np.count_nonzero(samples["step"] < last["step"]))
                self.step, come = int(last["step"]) - 1, come[whole * self._sample.itemsize :]
                yield samples[:whole]
