"""MyHDL's VPI module for Icarus, built once from the C sources that MyHDL installs."""

from importlib import metadata
from pathlib import Path

from diamond_sim.components.errors import ToolError
from diamond_sim.components.rtl import programs
from diamond_sim.components.rtl.cache import cached

_SOURCES = ("myhdl.c", "myhdl_table.c")
_MODULE = "myhdl.vpi"


def provide_vpi(folder: Path) -> None:
    """Put myhdl.vpi into `folder`, from the cache if it is there."""
    sources = _find_sources()
    key = [programs.run("vvp", "-V", folder=folder), *sources.values()]
    (folder / _MODULE).write_bytes(cached("myhdl", key, lambda: _build(sources, folder)))


def _build(sources: dict[str, str], folder: Path) -> bytes:
    """`iverilog-vpi` would run the compiler that built Icarus, with its flags. That one may not be here."""
    programs.find("cc")
    compiling, linking, libraries = (
        programs.run("iverilog-vpi", question, folder=folder).split()
        for question in ("--cflags", "--ldflags", "--ldlibs")
    )
    headers = [flag for flag in compiling if flag.startswith("-I")]
    programs.write_files(sources, folder)
    programs.run("cc", "-O2", "-fPIC", *headers, *linking, "-o", _MODULE, *sources, *libraries, folder=folder)
    return (folder / _MODULE).read_bytes()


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
