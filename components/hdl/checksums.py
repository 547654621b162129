"""Telling a file that was converted from one that somebody has edited since."""

import hashlib
import re
from functools import lru_cache
from pathlib import Path

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.design import HEADER, MOST_DPES, CoreDesign, convert
from diamond_sim.components.hdl.hierarchy import without_sinks
from diamond_sim.components.hdl.variant import MOST_INDEX_BITS
from diamond_sim.components.hdl.wires import Widths

_COMMENTS = {".v": "//", ".vhd": "--"}
_LINE = "{comment} Checksum of {name} as diamond-sim wrote it: "


def with_checksums(files: dict[str, str], keeper: str) -> dict[str, str]:
    """Each source ends in its own checksum. Those of the files that take no comment go into `keeper`."""
    others = "".join(_line(name, text) for name, text in files.items() if Path(name).suffix not in _COMMENTS)
    files = files | {keeper: files[keeper] + others}
    return files | {
        name: text + _line(name, text) for name, text in files.items() if Path(name).suffix in _COMMENTS
    }


def matches_checksum(name: str, text: str, keeper: str) -> bool | None:
    """Whether a file's text has the checksum that the text `keeper` gives for it. None if it gives none."""
    found = re.search(rf"^{re.escape(_prefix(name))}\w+\n?", keeper, re.MULTILINE)
    return found and found[0].strip() == _line(name, text.replace(found[0], "", 1)).strip()


def is_unedited(path: Path) -> bool:
    """Whether a Verilog or VHDL file is as it was converted. Line endings do not count."""
    text = path.read_text(errors="replace")
    matches = matches_checksum(path.name, text, text)
    return _is_first_release(path, text) if matches is None else matches


def _prefix(name: str) -> str:
    return _LINE.format(comment=_COMMENTS.get(Path(name).suffix, "//"), name=name)


def _line(name: str, text: str) -> str:
    return f"{_prefix(name)}{hashlib.sha256(text.encode()).hexdigest()[:16]}\n"


def _is_first_release(path: Path, text: str) -> bool:
    """An older folder has no checksums, but its modules are the default variant's, less their sinks."""
    if HEADER not in text and not path.name.startswith("pck_myhdl"):
        return False
    # The design of the core beside it most likely fits all the files, so one conversion does for them.
    core = path.with_stem("core")
    sources = [core.read_text(errors="replace"), text] if core.is_file() else [text]
    designs = filter(None, map(_design_with_ports_of, sources))
    return any(text == _converted(design, path.suffix == ".vhd").get(path.name) for design in designs)


def _design_with_ports_of(source: str) -> CoreDesign | None:
    rows, columns = (
        len(set(re.findall(rf"\b{edge}_\d+_value\b", source))) or 1 for edge in ("row", "column")
    )
    index = re.search(r"\[(\d\d?):0\] \w+_i;|\w_i: \w+ unsigned ?\((\d\d?) downto", source)
    index_bits = int(index[1] or index[2]) + 1 if index else 1
    if rows * columns > MOST_DPES or index_bits > MOST_INDEX_BITS:
        return None
    number = Number("float32", is_complex="[63:0]" in source or "(63 downto" in source)
    return CoreDesign(rows, columns, Widths(index_bits, number))


@lru_cache(maxsize=6)
def _converted(design: CoreDesign, as_vhdl: bool) -> dict[str, str]:
    library = convert(design, as_vhdl)
    return library.vhdl_files | {
        f"{name}.v": without_sinks(module.verilog) for name, module in library.modules.items()
    }
