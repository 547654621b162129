"""A DPE in a running simulator, as a co-simulation sees it."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from diamond_sim.tlm.kernel import Process
from diamond_sim.tools.verilog.dpe_under_test import DpeUnderTest
from diamond_sim.tools.verilog.traffic import Seen, Snapshot

TOP = "diamond_cosim"
VECTORS = "traffic.vec"
DUMP = "waves.vcd"


class Link(Protocol):
    """It works in a scratch folder. `scope` is that of the bench in its waves."""

    scope: str

    def __init__(self, dpe: DpeUnderTest, folder: Path) -> None: ...

    def run(self, main: Process[None], cycle: Callable[[], int]) -> None:
        """Run `main` beside the simulator. A simulator that stops or hangs raises a ToolError."""

    def exchange(self, snapshot: Snapshot, line: str) -> Process[Seen]:
        """Apply the inputs, which `line` has as a vector, read the outputs, and take the edge."""

    def news(self) -> str:
        """What the Verilog has printed since the last call."""

    def replay(self, first: int, last: int) -> None:
        """Play the folder's `VECTORS` from cycle 0, and write these cycles to its `DUMP`."""
