"""MyHDL's link to Icarus, with the simulator's output kept apart and an end to every wait."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from myhdl import Cosimulation

from diamond_sim.components.hdl.wires import Wire
from diamond_sim.components.rtl import programs
from diamond_sim.tlm.kernel import linked_program

PATIENCE_SECONDS = 20

# MyHDL starts the simulator itself, and offers no way to choose its folder or its streams.
_LAUNCH = 'cd "$1" && exec "$2" -n -i -M . -m myhdl "$3" </dev/null >printed.txt 2>&1'


class Link(Cosimulation):
    """Runs the file `compiled` of `folder`, which also holds myhdl.vpi."""

    def __init__(self, folder: Path, compiled: str) -> None:
        self._command = ["/bin/sh", "-c", _LAUNCH, "sh", str(folder), programs.find("vvp"), compiled]
        self._log = folder / "printed.txt"
        self._log.touch()
        self._was_stuck = False

    @contextmanager
    def running(self, signals: dict[str, Wire], cycle: Callable[[], int]) -> Iterator[None]:
        """Start Icarus. It is killed if `cycle()` stands still, which makes MyHDL raise an error."""
        finished = threading.Event()
        threading.Thread(target=self._watch, args=(cycle, finished), daemon=True).start()
        try:
            super().__init__(self._command, **signals)
            yield
        finally:
            finished.set()
            if icarus := linked_program(self):
                icarus.kill()
                icarus.wait()

    def printed(self) -> str:
        return self._log.read_text(errors="replace")

    def why_it_ended(self) -> str:
        if self._was_stuck:
            return f"the Verilog did not settle within {PATIENCE_SECONDS} s; look for a combinational loop"
        return f"Icarus Verilog left the co-simulation: {programs.complaint(self.printed())}"

    def _watch(self, cycle: Callable[[], int], finished: threading.Event) -> None:
        # Counting looks, not reading a clock, leaves out any time for which the job is suspended.
        last, looks = cycle(), 0
        while not finished.wait(PATIENCE_SECONDS / 10):
            now = cycle()
            last, looks = now, looks + 1 if now == last else 0
            if looks >= 10 and (icarus := linked_program(self)):
                self._was_stuck = True
                icarus.kill()
