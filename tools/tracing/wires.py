"""Recording the wires and counters of a user's parts."""

import re

from diamond_sim.tlm.module import Module
from diamond_sim.tlm.wires import Wire
from diamond_sim.traces.format import OWN_SCOPE
from diamond_sim.traces.writer import TraceWriter

_LONGEST_NAME = 200


class WireRecorder:
    """A wire's label is a user's text, so only its letters and digits enter the VCD."""

    def __init__(self, writer: TraceWriter, root: Module) -> None:
        self._writer = writer
        self._signals: dict[Wire, str] = {}
        root.simulator.changed_wires.subscribe(self._on_change)
        for module in root.walk():
            if isinstance(module, Wire):
                self._on_change(module)

    def _on_change(self, wire: Wire) -> None:
        if wire not in self._signals:
            plain = re.sub(r"[^A-Za-z0-9]", "_", wire.label[:_LONGEST_NAME])
            name, taken, copies = f"{OWN_SCOPE}.{plain}", set(self._signals.values()), 1
            while name in taken:
                name = f"{OWN_SCOPE}.{plain}_{(copies := copies + 1)}"
            self._signals[wire] = name
            self._writer.declare({name: wire.bits})
        self._writer.set(wire.simulator.cycle, {self._signals[wire]: wire.value})
