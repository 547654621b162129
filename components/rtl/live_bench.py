"""A simulator that keeps running, and answers requests."""

import os
import select
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from diamond_sim.components.errors import ToolError
from diamond_sim.components.rtl import programs

UNKNOWN = "the Verilog has X or Z"
PATIENCE_SECONDS = 60
_READ_BYTES = 1 << 16


class LiveBench:
    """`prepare` puts a bench into a folder, and gives the command that runs it there.

    The bench reads requests from its standard input, a whole one before it answers, or both pipes could fill
    up. It answers into the file `+answers=`, so that the Verilog is free to print. A design that `may_hang`
    is given up after a long silence.
    """

    def __init__(self, simulator: str, prepare: Callable[[Path], list[str]], may_hang: bool) -> None:
        self._simulator = simulator
        self._may_hang = may_hang
        folder = tempfile.TemporaryDirectory()
        try:
            command = prepare(Path(folder.name))
        except BaseException:
            folder.cleanup()
            raise
        self._log, self._shown = Path(folder.name, "printed.log"), 0
        self._answers, theirs = os.pipe()
        with self._log.open("wb") as log, open(theirs, "wb"):
            self._process = subprocess.Popen(
                [*command, f"+answers=/dev/fd/{theirs}"],
                cwd=folder.name,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                pass_fds=[theirs],
            )
        self.close = weakref.finalize(self, _stop, self._process, self._answers, folder)

    def send(self, request: bytes) -> None:
        assert self._process.stdin
        view, pipe = memoryview(request), self._process.stdin.fileno()
        os.set_blocking(pipe, False)
        try:
            while view:
                self._wait([], [pipe])
                view = view[os.write(pipe, view) :]
        except BrokenPipeError:
            raise self._stopped() from None

    def receive(self) -> bytes:
        """As much of the answer as has come."""
        self._wait([self._answers], [])
        if not (part := os.read(self._answers, _READ_BYTES)):
            raise self._stopped()
        return part

    def show_printed(self) -> None:
        """Pass on what the Verilog has printed."""
        if printed := self._printed():
            print(printed, end="", file=sys.stderr)

    def _printed(self) -> str:
        with self._log.open("rb") as log:
            log.seek(self._shown)
            printed = log.read()
        self._shown += len(printed)
        return printed.decode(errors="replace")

    def _wait(self, reading: list[int], writing: list[int]) -> None:
        # Counting looks, not reading a clock, leaves out any time for which the job is suspended.
        looks = 0
        while not any(select.select(reading, writing, [], PATIENCE_SECONDS / 10)):
            looks += self._may_hang
            if looks == 10:
                raise ToolError(
                    f"the Verilog did not settle within {PATIENCE_SECONDS} s; look for a combinational loop"
                )

    def _stopped(self) -> ToolError:
        self._process.wait()
        printed = self._printed()
        unknown = (line[line.index(UNKNOWN) :] for line in printed.splitlines() if UNKNOWN in line)
        return ToolError(next(unknown, f"{self._simulator} stopped early: {programs.complaint(printed)}"))


def _stop(process: "subprocess.Popen[bytes]", answers: int, folder: tempfile.TemporaryDirectory[str]) -> None:
    process.kill()
    # Leaving the block closes the pipe, which fails if some input was never read, and waits.
    with suppress(BrokenPipeError), process:
        pass
    os.close(answers)
    folder.cleanup()
