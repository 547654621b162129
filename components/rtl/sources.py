"""The files of a design: converted ones, or those of a user's folder."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from urllib.parse import quote

from diamond_sim.components.errors import ConfigError, ToolError
from diamond_sim.components.hdl.checksums import is_unedited
from diamond_sim.components.rtl import programs

INCLUDES = "diamond_includes"
_TESTBENCH = "testbench.v"
# In a file's name, Icarus and Verilator take such signs for the end of a string, a variable or a macro.
_UNSAFE_IN_A_NAME = re.compile(r"[^\w .,+=@()-]")
_STRING = r'"(?:\\.|[^"\\\n])*"'
_COMMENT_OR_STRING = re.compile(rf"//[^\n]*|/\*.*?\*/|({_STRING})", re.DOTALL)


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

    def compile(self, program: str, *options: str, scratch: Path) -> str:
        """Have the program read copies of the files in that folder, and give what it prints."""
        try:
            return programs.run(program, *options, *self._write(scratch), folder=scratch)
        except ToolError as error:
            # Icarus calls an unknown package a syntax error.
            if lacking := _lacking_packages(_code(text, self.folder) for text in self.files.values()):
                raise ToolError(
                    f"{error}; no file in {self.folder} declares the package {min(lacking)}"
                ) from None
            raise

    def _write(self, scratch: Path) -> list[str]:
        files = {
            _UNSAFE_IN_A_NAME.sub(lambda sign: quote(os.fsencode(sign[0])), name): text
            for name, text in self.files.items()
        }
        for name, text in files.items():
            (scratch / name).write_text(text, "utf-8", "surrogateescape")
        # The link keeps the user's path, with whatever it has in it, away from shells and makefiles.
        if self.folder and not (scratch / INCLUDES).is_symlink():
            (scratch / INCLUDES).symlink_to(self.folder)
        return [f"-I{INCLUDES}", *(name if name[0].isalnum() else f"./{name}" for name in files)]


def gather(folder: Path) -> Sources:
    """Each .v and .sv file in the folder, but the generated testbench and those that another includes.

    A header comes too if it has a package that they use and do not include.
    A converted file that was never edited gives way to another that declares its module.
    """
    try:
        files = _read_all(folder, ".v", ".sv")
        code = {name: _code(text, folder) for name, text in files.items()}
        while (headers := _headers_with(_lacking_packages(code.values()), folder)).keys() - files.keys():
            files |= headers
            code |= {name: _code(text, folder) for name, text in headers.items()}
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


def _read_all(folder: Path, *suffixes: str) -> dict[str, str]:
    paths = sorted(path for path in folder.iterdir() if path.suffix in suffixes and not path.is_dir())
    return {path.name: _read(path) for path in paths if path.name != _TESTBENCH and path.name[0] != "."}


def _headers_with(packages: set[str], folder: Path) -> dict[str, str]:
    headers = _read_all(folder, ".vh", ".svh") if packages else {}
    return {
        name: text
        for name, text in headers.items()
        if packages & {*_declared("package", _code(text, folder))}
    }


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
    return re.findall(rf"\b{kind}\s+(?:automatic\s+|static\s+)?(\w+)\s*(?:[#(;]|import\b|extends\b)", code)


def _lacking_packages(codes: Iterable[str]) -> set[str]:
    """Those that the code uses and does not declare. A class is named in the same way."""
    code = re.sub(_STRING, "", "\n".join(codes))
    return set(re.findall(r"(?<![\w$:`])(\w+)\s*::", code)) - {*_declared("(?:package|class)", code), "std"}


def _in_order(code: dict[str, str]) -> list[str]:
    """A package comes before its users, and a file of nothing but macros or types before the modules."""
    homes = {package: name for name, text in code.items() for package in _declared("package", text)}
    headers = [name for name, text in code.items() if not _declared("(?:module|package)", text)]
    order = TopologicalSorter[str]()
    for name, text in code.items():
        used = {homes[package] for package in _lacking_packages([text]) if package in homes}
        order.add(name, *sorted(used), *([] if name in headers or name in homes.values() else headers))
    try:
        return list(order.static_order())
    except CycleError as error:
        raise ConfigError(f"the packages in {' and '.join(error.args[1][1:])} use each other") from None
