"""The files of a design: converted ones, or those of a user's folder."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from diamond_sim.components.errors import ConfigError
from diamond_sim.components.hdl.checksums import is_unedited

INCLUDES = "diamond_includes"
_TESTBENCH = "testbench.v"
_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|("(?:\\.|[^"\\\n])*")', re.DOTALL)


@dataclass(frozen=True)
class Sources:
    """`files` has the text of each file by its name, in the order to compile. They include from `folder`."""

    files: Mapping[str, str]
    folder: Path | None = None

    def with_files(self, files: Mapping[str, str]) -> "Sources":
        """These too, at the end or in place of those of the same name."""
        return Sources({**self.files, **files}, self.folder)

    def modules(self) -> dict[str, str]:
        """The file that declares each module."""
        return {
            module: name
            for name, text in self.files.items()
            for module in _declared("module", _code(text, self.folder))
        }

    def write(self, scratch: Path) -> list[str]:
        """Copy the files there, and give the arguments that make a simulator in that folder read them."""
        # Verilator would look for a variable of the environment after a dollar sign.
        files = {name.replace("$", "%24"): text for name, text in self.files.items()}
        for name, text in files.items():
            (scratch / name).write_text(text, "utf-8", "surrogateescape")
        # The link keeps the user's path, with whatever it has in it, away from shells and makefiles.
        if self.folder and not (scratch / INCLUDES).is_symlink():
            (scratch / INCLUDES).symlink_to(self.folder)
        return [f"-I{INCLUDES}", *(name if name[0].isalnum() else f"./{name}" for name in files)]


def gather(folder: Path) -> Sources:
    """Each .v and .sv file in the folder, but the generated testbench and those that another includes.

    A converted file that was never edited gives way to another that declares its module.
    """
    try:
        paths = sorted(path for path in folder.iterdir() if _is_design(path))
        files = {path.name: _read(path) for path in paths}
        code = {name: _code(text, folder) for name, text in files.items()}
    except OSError as error:
        raise ConfigError(f"cannot read the Verilog in {error.filename}: {error.strerror}") from None
    included = {os.path.normpath(name) for text in code.values() for name in _included(text)}
    code = {name: text for name, text in code.items() if name not in included}
    rewritten = {
        f"{m}.v" for name, text in code.items() for m in _declared("module", text) if name != f"{m}.v"
    }
    code = {
        name: text for name, text in code.items() if not (name in rewritten and is_unedited(folder / name))
    }
    if not code:
        raise ConfigError(f"{folder} has no .v or .sv file of a design; `verilog --out` writes some")
    return Sources({name: files[name] for name in _in_order(code)}, folder.absolute())


def _is_design(path: Path) -> bool:
    is_named_so = path.suffix in (".v", ".sv") and path.name != _TESTBENCH and not path.name.startswith(".")
    return is_named_so and not path.is_dir()


def _read(path: Path) -> str:
    return path.read_text("utf-8-sig", "surrogateescape")


def _code(text: str, folder: Path | None, seen: frozenset[str] = frozenset()) -> str:
    """The text without its comments, followed by that of the files that it includes."""
    code = _COMMENT_OR_STRING.sub(lambda match: match[1] or " ", text)
    paths = {name: folder / name for name in _included(code) if folder and name not in seen}
    inner = (_code(_read(path), folder, seen | {name}) for name, path in paths.items() if path.is_file())
    return "\n".join([code, *inner])


def _included(code: str) -> list[str]:
    return re.findall(r'`include\s*"([^"\n]+)"', code)


def _declared(kind: str, code: str) -> list[str]:
    return re.findall(rf"\b{kind}\s+(?:automatic\s+|static\s+)?(\w+)\s*(?:[#(;]|import\b)", code)


def _in_order(code: dict[str, str]) -> list[str]:
    """A package comes before its users, and a file of nothing but macros or types before the modules."""
    homes = {package: name for name, text in code.items() for package in _declared("package", text)}
    headers = [name for name, text in code.items() if not _declared("(?:module|package)", text)]
    order = TopologicalSorter[str]()
    for name, text in code.items():
        used = {homes[package] for package in re.findall(r"\b(\w+)\s*::", text) if package in homes}
        order.add(
            name, *sorted(used - {name}), *([] if name in headers or name in homes.values() else headers)
        )
    try:
        return list(order.static_order())
    except CycleError as error:
        raise ConfigError(f"the packages in {' and '.join(error.args[1][1:])} use each other") from None
