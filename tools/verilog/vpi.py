"""MyHDL's VPI module for Icarus, built once from the C sources that MyHDL installs."""

import hashlib
import os
import tempfile
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from diamond_sim.components.errors import ToolError
from diamond_sim.components.rtl import programs

_SOURCES = ("myhdl.c", "myhdl_table.c")
_MODULE = "myhdl.vpi"


def provide_vpi(folder: Path) -> None:
    """Put myhdl.vpi into `folder`, from the cache if it is there. A cache that fails only costs a build."""
    sources = _find_sources()
    version = programs.run("vvp", "-V", folder=folder)
    key = hashlib.sha256("\0".join([version, os.uname().machine, *sources.values()]).encode()).hexdigest()
    cached = _cache_folder() / f"myhdl-{key[:16]}.cached"
    with suppress(OSError):
        digest, _, module = cached.read_bytes().partition(b"\n")
        if digest == _digest(module):
            (folder / _MODULE).write_bytes(module)
            return
    _build(sources, folder)
    module = (folder / _MODULE).read_bytes()
    with suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cached.parent) as staging:
            staged = Path(staging, _MODULE)
            staged.write_bytes(_digest(module) + b"\n" + module)
            staged.replace(cached)


def _build(sources: dict[str, str], folder: Path) -> None:
    """`iverilog-vpi` would run the compiler that built Icarus, with its flags. That one may not be here."""
    programs.find("cc")
    compiling, linking, libraries = (
        programs.run("iverilog-vpi", question, folder=folder).split()
        for question in ("--cflags", "--ldflags", "--ldlibs")
    )
    headers = [flag for flag in compiling if flag.startswith("-I")]
    programs.write_files(sources, folder)
    programs.run("cc", "-O2", "-fPIC", *headers, *linking, "-o", _MODULE, *sources, *libraries, folder=folder)


def _digest(module: bytes) -> bytes:
    """The first line of a cached file, by which a damaged one is known before Icarus loads it."""
    return hashlib.sha256(module).hexdigest().encode()


def _cache_folder() -> Path:
    # The XDG specification says to ignore a relative path.
    root = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (root if root.is_absolute() else Path(os.path.expanduser("~/.cache"))) / "diamond-sim"


def _find_sources() -> dict[str, str]:
    installed = {
        file.name: Path(file.locate())
        for file in metadata.files("myhdl") or ()
        if file.parent.name == "icarus" and file.name in _SOURCES
    }
    if len(installed) < len(_SOURCES) or not all(path.is_file() for path in installed.values()):
        raise ToolError(
            "MyHDL was installed without its VPI sources; run `pip install --force-reinstall myhdl`"
        )
    return {name: installed[name].read_text() for name in _SOURCES}
