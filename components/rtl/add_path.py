"""The `accumulator` in a running simulator."""

import numpy as np

from diamond_sim.components.errors import ModelError
from diamond_sim.components.hdl.design import CoreDesign
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.rtl.blueprint import Blueprint
from diamond_sim.components.rtl.encoding import differ, shown, to_values, to_words
from diamond_sim.components.rtl.live_bench import LiveBench
from diamond_sim.components.rtl.own import OwnVerilog
from diamond_sim.components.rtl.records import TERM, WRITE
from diamond_sim.components.rtl.simulators import Simulator, widths_for
from diamond_sim.components.storage.diaq import Layout

_MOST_TERMS = 1 << 16


class AddPath:
    """Starts when it is first needed, and again for other widths."""

    def __init__(self, simulator: Simulator, own: OwnVerilog | None) -> None:
        self._simulator = simulator
        self._own = own if own and own.adds else None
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
        addresses, terms = layout.format.address(i, j), np.empty(len(i), TERM)
        terms["i"], terms["j"], terms["value"], terms["stored"] = i, j, to_words(values), to_words(stored)
        # Another diagonal may have the same address, so an idle cycle empties the bypass.
        terms["after_a_gap"] = opens & (np.diff(addresses, prepend=addresses[0]) == 0)
        bench = self._bench_for(layout)
        parts = (_ask(bench, terms[at : at + _MOST_TERMS]) for at in range(0, len(terms), _MOST_TERMS))
        writes = np.frombuffer(b"".join(parts), WRITE)
        astray = (
            (writes["read_address"] != addresses) | (writes["address"] != addresses) | (writes["enable"] == 0)
        )
        for n in astray.nonzero()[0][:1]:
            raise ModelError(
                f"the Verilog accumulator did not write a sum for element ({i[n]}, {j[n]}) at address "
                f"{addresses[n]}: its read address, write address and enable were {writes[n].item()[:3]}"
            )
        sums = to_values(writes["value"], layout.is_complex)
        if self._own:
            bench.show_printed()
            before = np.where(opens, stored, np.roll(sums, 1))
            for n in differ(sums, due := before + values).nonzero()[0][:1]:
                self._own.note(
                    f"for element ({i[n]}, {j[n]}), the accumulator adds {shown(values[n])} to "
                    f"{shown(before[n])} and gives {shown(sums[n])}, not {shown(due[n])}"
                )
        return sums

    def _bench_for(self, layout: Layout) -> LiveBench:
        design = CoreDesign(1, 1, widths_for(self._simulator, layout), Variant(diagonals=layout.format.name))
        if self._own:
            design = self._own.accumulator_for(design, layout)
        if design not in self._benches:
            self.close()
            blueprint = Blueprint("accumulator", design, self._own.sources if self._own else None)
            self._benches[design] = self._simulator.start(blueprint, _MOST_TERMS)
        return self._benches[design]


def _ask(bench: LiveBench, terms: np.ndarray) -> bytearray:
    bench.send(len(terms).to_bytes(4, "big") + terms.tobytes())
    answer = bytearray()
    while len(answer) < len(terms) * WRITE.itemsize:
        answer += bench.receive()
    return answer
