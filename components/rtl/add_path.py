"""The `accumulator` in a running simulator."""

import numpy as np

from diamond_sim.components.errors import ModelError
from diamond_sim.components.hdl.design import CoreDesign
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.rtl.blueprint import Blueprint
from diamond_sim.components.rtl.encoding import differ, from_port, shown
from diamond_sim.components.rtl.live_bench import LiveBench
from diamond_sim.components.rtl.own import OwnVerilog
from diamond_sim.components.rtl.records import term_type, write_type
from diamond_sim.components.rtl.simulators import Simulator, widths_for
from diamond_sim.components.storage.diaq import Layout

_MOST_TERMS = 1 << 16


class AddPath:
    """Starts when it is first needed, and again for other widths."""

    def __init__(self, simulator: Simulator, lean: bool, own: OwnVerilog | None) -> None:
        self._lean = lean
        self._simulator = simulator
        self._own = own
        self._benches: dict[CoreDesign, LiveBench] = {}

    def close(self) -> None:
        while self._benches:
            self._benches.popitem()[1].close()

    def add(
        self,
        layout: Layout,
        i: np.ndarray,
        j: np.ndarray,
        values: np.ndarray,
        stored: np.ndarray,
        opens: np.ndarray,
    ) -> np.ndarray:
        """The sum after each term. An element's terms come in a row, from one that `opens` it at `stored`."""
        addresses, terms = layout.format.address(i, j), np.empty(len(i), term_type(layout.number))
        terms["i"], terms["j"] = i, j
        for field, given in (("value", values), ("stored", stored)):
            terms[field]["real"], terms[field]["imag"] = given.real, given.imag
        # Another diagonal may have the same address, so idle cycles empty the bypass. The lean one is deeper.
        depth = 1 + self._lean
        earlier = np.pad(addresses, (depth, 0), "edge")
        is_in_the_bypass = np.any([addresses == earlier[n : n + len(i)] for n in range(depth)], axis=0)
        terms["gap"] = depth * (opens & is_in_the_bypass)
        bench, write = self._bench_for(layout), write_type(layout.number)
        parts = (
            _ask(bench, terms[at : at + _MOST_TERMS], write.itemsize)
            for at in range(0, len(terms), _MOST_TERMS)
        )
        writes = np.frombuffer(b"".join(parts), write)
        astray = (
            (writes["read_address"] != addresses) | (writes["address"] != addresses) | (writes["enable"] == 0)
        )
        for n in astray.nonzero()[0][:1]:
            raise ModelError(
                f"the Verilog accumulator did not write a sum for element ({i[n]}, {j[n]}) at address "
                f"{addresses[n]}: its read address, write address and enable were {writes[n].item()[:3]}"
            )
        sums = from_port(writes["value"], layout.number)
        if own := self._own_for(layout):
            bench.show_printed()
            before = np.where(opens, stored, np.roll(sums, 1))
            for n in differ(sums, due := before + values).nonzero()[0][:1]:
                own.note(
                    f"for element ({i[n]}, {j[n]}), the accumulator adds {shown(values[n])} to "
                    f"{shown(before[n])} and gives {shown(sums[n])}, not {shown(due[n])}"
                )
        return sums

    def _own_for(self, layout: Layout) -> OwnVerilog | None:
        return self._own if self._own and self._own.adds(layout.number) else None

    def _bench_for(self, layout: Layout) -> LiveBench:
        variant = Variant(diagonals=layout.format.name, lean=self._lean)
        design = CoreDesign(1, 1, widths_for(self._simulator, layout), variant)
        if own := self._own_for(layout):
            design = own.accumulator_for(design, layout)
        if design not in self._benches:
            self.close()
            blueprint = Blueprint("accumulator", design, own.sources if own else None)
            self._benches[design] = self._simulator.start(blueprint, _MOST_TERMS)
        return self._benches[design]


def _ask(bench: LiveBench, terms: np.ndarray, bytes_each: int) -> bytearray:
    bench.send(len(terms).to_bytes(4, "big") + terms.tobytes())
    answer = bytearray()
    while len(answer) < len(terms) * bytes_each:
        answer += bench.receive()
    return answer
