"""A testbench in a running Icarus, which answers requests on its standard input."""

import subprocess
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from diamond_sim.components.errors import ToolError
from diamond_sim.components.rtl import programs


class LiveBench:
    """The module `top` prints "ready" once, and ends each answer with "done". It flushes after both.

    It must read a whole request before it answers, or both pipes could fill up.
    """

    def __init__(self, top: str, bench: str, sources: dict[str, str]) -> None:
        files = {**sources, f"{top}.v": bench}
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            programs.write_files(files, folder)
            command = [programs.find("vvp"), "-n", programs.compile_bench(top, files, folder)]
            pipe = subprocess.PIPE
            process = subprocess.Popen(
                command, cwd=folder, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, text=True
            )
            assert process.stdin and process.stdout
            self._input, self._output = process.stdin, process.stdout
            self.close = weakref.finalize(self, _stop, process)
            if (greeting := self._output.readline()) != "ready\n":
                raise stopped_early(greeting)

    def ask(self, request: str) -> Iterator[str]:
        """The lines of the answer, as they come."""
        try:
            self._input.write(request)
            self._input.flush()
        except BrokenPipeError:
            raise stopped_early("") from None
        for line in self._output:
            if line == "done\n":
                return
            yield line
        raise stopped_early("")


def stopped_early(output: str) -> ToolError:
    return ToolError(f"Icarus Verilog stopped early: {programs.complaint(output)}")


def _stop(process: "subprocess.Popen[str]") -> None:
    process.kill()
    # Leaving the block closes the pipes, which fails if some input was never read, and waits.
    with suppress(BrokenPipeError), process:
        pass
