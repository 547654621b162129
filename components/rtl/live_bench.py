"""A simulator that keeps running, and answers requests."""

import os
import re
import select
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from diamond_sim.components.errors import ToolError
from diamond_sim.components.rtl import programs

UNKNOWN = "the Verilog has X or Z"
END_OF_RESET = "diamond-sim: end of reset"
PATIENCE_SECONDS = 60
_READ_BYTES = 1 << 16


def failed_assertion(printed: str) -> str | None:
    """The place and the message of the first, as Icarus or Verilator prints it."""
    failed = re.search(r"^(?:ERROR|(?:\[\d+\] )?%(?:Error|Fatal)): (.+:\d+:.*)", printed, re.MULTILINE)
    return failed[1].rstrip(": ") if failed else None


class Printed:
    """The file that a simulator prints into."""

    def __init__(self, path: Path) -> None:
        self.path, self._read = path, 0
        path.touch()

    def news(self) -> str:
        if self.path.stat().st_size == self._read:
            return ""
        with self.path.open("rb") as log:
            log.seek(self._read)
            printed = log.read()
        self._read += len(printed)
        return printed.decode(errors="replace")


class LiveBench:
    """`prepare` puts a bench into a folder, and gives the command that runs it there.

    The bench reads requests from its standard input, a whole one before it answers, or both pipes could fill
    up. It answers into the file `+answers=`, so that the Verilog is free to print. A design that `may_hang`
    is given up after a long silence.
    """

    def __init__(self, simulator: str, prepare: Callable[[Path], list[str]], may_hang: bool) -> None:
        self._simulator = simulator
        self._may_hang = may_hang
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            command = prepare(folder)
            self.printed = Printed(folder / "printed.log")
            self._answers, theirs = os.pipe()
            stack.callback(os.close, self._answers)
            with self.printed.path.open("wb") as log, open(theirs, "wb"):
                self._process = subprocess.Popen(
                    [*command, f"+answers=/dev/fd/{theirs}"],
                    cwd=folder,
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=log,
                    pass_fds=[theirs],
                    process_group=stack.enter_context(programs.process_group()),
                )
            stack.enter_context(self._process)
            stack.callback(self._process.kill)
            self.close = weakref.finalize(self, stack.pop_all().close)

    def send(self, request: bytes) -> None:
        assert self._process.stdin
        view, pipe = memoryview(request), self._process.stdin.fileno()
        os.set_blocking(pipe, False)
        try:
            while view:
                self._wait(pipe, select.POLLOUT)
                view = view[os.write(pipe, view) :]
        except BrokenPipeError:
            raise self._stopped() from None

    def receive(self) -> bytes:
        """As much of the answer as has come."""
        self._wait(self._answers, select.POLLIN)
        if not (part := os.read(self._answers, _READ_BYTES)):
            raise self._stopped()
        return part

    def show_printed(self) -> None:
        """Pass on what the Verilog has printed. A failed assertion ends the run, under Icarus too."""
        early, late = self._printed()
        print(early + late, end="", file=sys.stderr)
        if failed := failed_assertion(late):
            raise ToolError(f"an assertion in the Verilog failed: {failed}")

    def _printed(self) -> tuple[str, str]:
        """What is new in the log, from before the end of the reset and from after it."""
        early, _, late = self.printed.news().rpartition(END_OF_RESET + "\n")
        return early, late

    def _wait(self, pipe: int, event: int) -> None:
        watch = select.poll()
        watch.register(pipe, event)
        # Counting looks, not reading a clock, leaves out any time for which the job is suspended.
        looks = 0
        while not watch.poll(1000 * PATIENCE_SECONDS / 10):
            looks += self._may_hang
            if looks == 10:
                raise ToolError(
                    f"the Verilog did not settle within {PATIENCE_SECONDS} s; look for a combinational loop"
                )

    def _stopped(self) -> ToolError:
        self._process.wait()
        _, printed = self._printed()
        unknown = (line[line.index(UNKNOWN) :] for line in printed.splitlines() if UNKNOWN in line)
        return ToolError(next(unknown, f"{self._simulator} stopped early: {programs.complaint(printed)}"))
