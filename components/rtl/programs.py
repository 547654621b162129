"""Finding and running the outside programs."""

import os
import shutil
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.hierarchy import Library

_ICARUS = ("Icarus Verilog", "`apt install iverilog` or `brew install icarus-verilog`")
_PROVIDERS = {
    "iverilog": _ICARUS,
    "iverilog-vpi": _ICARUS,
    "vvp": _ICARUS,
    "cc": ("a C compiler", "`apt install gcc libc6-dev` or `xcode-select --install`"),
    "verilator": ("Verilator", "`apt install verilator` or `brew install verilator`"),
    "g++": ("a C++ compiler", "`apt install g++` or `xcode-select --install`"),
    "make": ("make", "`apt install make` or `xcode-select --install`"),
    "yosys": ("Yosys", "`apt install yosys` or `brew install yosys`"),
}


def find(program: str) -> str:
    path = shutil.which(program)
    if path is None:
        product, commands = _PROVIDERS[program]
        raise ToolError(f"this needs {product}, but {program} is not on the PATH; install it with {commands}")
    # The PATH may name a relative folder, and the programs run in another.
    return os.path.abspath(path)


@contextmanager
def process_group() -> Iterator[int]:
    """A process group that ends with the block, or with this process, however that dies.

    Its leader is a shell that waits for the end of a pipe, which only this process holds open.
    """
    command = ["/bin/sh", "-c", "read line; kill -s KILL 0"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as leader:
        try:
            yield leader.pid
        finally:
            os.killpg(leader.pid, signal.SIGKILL)


def run(program: str, *arguments: str, folder: Path) -> str:
    """All that the program prints. If it fails, the error quotes its complaint."""
    with process_group() as group:
        done = subprocess.run(
            [find(program), *arguments],
            cwd=folder,
            # Icarus and Yosys paste the temporary folder's name into shell commands.
            env=os.environ | dict.fromkeys(("TMP", "TMPDIR", "TEMP"), "."),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            process_group=group,
        )
    if done.returncode:
        raise ToolError(f"{program} failed with status {done.returncode}: {complaint(done.stdout)}")
    return done.stdout


def complaint(output: str) -> str:
    """The line of a program's output that is most likely to give the cause."""
    lines = [line.strip() for line in output.splitlines() if line.strip()]
    words = ("error", "fatal", "not found", "already")
    telling = (line for line in lines if any(word in line.lower() for word in words))
    return next(telling, lines[-1] if lines else "it printed nothing")


def verilog_files(library: Library) -> dict[str, str]:
    return {f"{name}.v": module.verilog for name, module in library.modules.items()}


def write_files(files: dict[str, str], folder: Path) -> None:
    for name, text in files.items():
        (folder / name).write_text(text)
