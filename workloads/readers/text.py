"""Text as people save it: encodings, line ends, look-alike characters, comments and titles."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from diamond_sim.workloads.decoding import decoded
from diamond_sim.workloads.limits import MAX_TERM_TEXT_BYTES, require_size
from diamond_sim.workloads.readers.source import Source, excerpt

Line = tuple[int, str]

ABRIDGED = "this printout leaves entries out; save the data whole instead of printing it"
MOST_TITLES = 20
PANDAS_HEADER = re.compile(r"[,;]0(?:[,;][0-9]+)*")  # Above row numbers and columns that have no names.

_BLOCK = 1 << 20
_LOOK_ALIKES = {
    **{chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)},  # Full-width forms.
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63", "-"),
    **dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " "),
    **dict.fromkeys("\xb7\xd7\u22c5", "*"),
    **dict.fromkeys("\u201c\u201d\u201e", '"'),
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\x1a", ""),
}
_LOOK_ALIKE = re.compile(f"[{''.join(_LOOK_ALIKES)}]")
# A spreadsheet's errors in any language, such as #WERT! or #N/D, less the first sign.
_ERROR = r"(?:[\xa1\xbf]?[\w.]++(?:/0)?[!?]|\w/\w|NV|YOK|HI.NYZIK|GETTING_DATA)"
# What follows the first cell in a row of terms or of numbers.
_REST = r"""(?:[ \t,;"*]++(?:[IXYZ]++\d*+|\[[^\]\n]*+\]|[-+(.]*+\d[-+\d.eEij)]*+|\#++))++[ \t,;"+]*+$"""
# What looks like a remark, but is a cell or a part of one.
_LOST_VALUE = re.compile(
    rf"""\#(?:N/A | [A-Z]{{3,5}}(?:/0)?[!?]) | \#{_ERROR}(?=[,;\t"](?![ ][a-w]))  # An error.
    | (?<=[,;"])\#(?:{_ERROR}|\#*+)(?=\s*+(?:[,;"]|$)|\t)                     # A column too narrow,
    | (?<=\t)\#{{2,}}+(?=\t++\S) | ^\#{{3,}}+(?=[ ]*+[,;\t])(?={_REST})          # also before other cells.
    | (?<=[0-9][ ])%(?=[,;\t"])                                              # 50 % is one cell,
    | (?<=[0-9])//[0-9]++(?![\w.])                                            # and so is Julia's 1//2.
    """,
    re.VERBOSE,
)
# At either end of a line, the same is read as a remark.
_MAY_BE_LOST = re.compile(
    rf"""[\#%](?: (?<=[0-9][ ]%)(?=[ ]*+$|[,;\t]) | (?<=\#){_ERROR}(?=[ \t]*+$|{_REST})
    | (?<=[ \t]\#)\#++(?=[ ]*+$|\t) | (?<=[,;]\#)\#*+(?=[ ]*+$|[,;])
    | (?<=^\#)(?:\#{{2,}}+|\#?(?=[,;]))(?={_REST}))""",
    re.VERBOSE | re.MULTILINE,
)
_COMMENT = re.compile(r"""#|//|^```|(?<![^\s"'])[%!]""")
_COMMENT_MARK = re.compile("[#/`%!]")  # Far quicker to look for.
_FILLED_LINE = re.compile(r"\S[^\n]*")
_EMPTY_CELLS = " \t\f\v,;\"'"

_WORD = re.compile(r"[^\W\d_]+")
_DATA = re.compile(
    r"""\[\s*(?:[IXYZixyz]?\d|\])|^\W*\(\s*\d+\s*,\s*\d+\s*\)"""  # [X0, [] or (0,1)
    r"""|\d[ij]?\)?[\s*,;"]{0,9}(?:[IXYZ]++|[ixyz]++)\d*+(?!\w)"""  # 0.5 XX
    r"""|\b(?:[IXYZ]++|[ixyz]++)\d*+[\s,;:"]{1,9}[-+(]{0,2}\.?\d"""  # XX 0.5
    r"""|(?:^|[,;\t])"?-?\d+[.,]\d+"?(?:[,;\t]|$)"""  # A table's cell that holds a decimal.
    r"""|^(?i:\W*identity\W*\d[-+.,\dej)"]*|[-+.,\dej("]*\d\W*identity\W*)$"""
)
_LATTICE_SIZE = re.compile(r"(?<![\w.])[0-9]+(?:x[0-9]+| x [0-9]+)+\b")  # In "Hubbard 2x2", x2 is no factor.
_OPEN_FACTOR = re.compile(r"=\s*+[-+(]*+\.?[0-9][^=*]*+\*\s*+$")  # H = 0.5 *, above what it scales.
_NUMBER_WORDS = {"nan", "inf", "infinity", "im"}
_MODEL_WORDS = {"model", "chain", "ring", "ladder", "lattice", "hamiltonian"}  # As in "XY model".
_LONGEST_TITLE = 1000


def normalised(text: str) -> str:
    if text.isascii():
        return text.replace("\x1a", "")
    return _LOOK_ALIKE.sub(lambda found: _LOOK_ALIKES[found[0]], text)


def blocks(source: Source, first: int = 1) -> Iterator[Line]:
    """The text from line `first` on, in runs of whole lines, each with the number of its first line."""
    number = 1
    with decoded(source.stream) as text:
        while block := text.read(_BLOCK):
            rest = text.readline(MAX_TERM_TEXT_BYTES + 1) if "\0" not in block else ""
            require_size(len(rest), MAX_TERM_TEXT_BYTES, "text in one line", source.place)
            block = normalised(block + rest)
            if "\0" in block:
                line = number + block.count("\n", 0, block.index("\0"))
                raise source.at(line).fault("holds binary data of no known format")
            _note_lost_values(source, number, block)
            if (last := number + block.count("\n")) >= first:
                yield max(number, first), block.split("\n", max(0, first - number))[-1]
            number = last


def _note_lost_values(source: Source, number: int, block: str) -> None:
    for found in islice(_MAY_BE_LOST.finditer(block), MOST_TITLES):
        if "#" not in block[block.rfind("\n", 0, found.start()) + 1 : found.start()]:
            what = "a percentage" if found[0] == "%" else "a lost value"
            at = source.at(number + block.count("\n", 0, found.start()))
            at.note(f"{excerpt(found[0])} is taken as a remark, though a spreadsheet writes {what} so")


def filled_lines(runs: Iterable[Line]) -> Iterator[Line]:
    """The lines that are not blank, with their numbers."""
    for number, block in runs:
        counted = 0
        for found in () if block.isspace() else _FILLED_LINE.finditer(block):
            number += block.count("\n", counted, found.start())
            counted = found.start()
            yield number, found[0]


def content(line: str) -> str:
    """The line less its comment and the empty cells at its end. Empty if nothing else is there."""
    comment = _COMMENT_MARK.search(line) and _COMMENT.search(line)
    if comment and not _LOST_VALUE.match(line, comment.start()):
        line = line[: comment.start()]
    return line.rstrip(" \t\f\v,;") if line.strip(_EMPTY_CELLS) else ""


def content_lines(runs: Iterable[Line]) -> Iterator[Line]:
    return ((number, text) for number, line in filled_lines(runs) if (text := content(line)))


def data_lines(source: Source, first: int = 1) -> Iterator[Line]:
    return content_lines(blocks(source, first))


def comment_above(source: Source, number: int) -> str:
    """The comment on the line before, less its mark: NumPy's `savetxt` writes a header so."""
    at, line = next(filled_lines(blocks(source, number - 1)))
    return line[:_LONGEST_TITLE].lstrip("#% \t") if at < number and line[0] in "#%" else ""


def is_title(line: str) -> bool:
    """Whether a line above the data is prose or a rule. What may be a damaged term is not."""
    if len(line) > _LONGEST_TITLE or line.endswith("(") or _OPEN_FACTOR.search(line):
        return False
    if line.startswith("Quantum object:"):  # QuTiP's first line, whose dims look like data.
        return True
    line = _LATTICE_SIZE.sub("0", line)
    if _DATA.search(line) or _LOST_VALUE.search(line):
        return False
    words = [word for word in _WORD.findall(line) if word.lower() not in _NUMBER_WORDS]
    if not words:
        return re.fullmatch(r"[-=*_~+| ]{3,}", line) is not None
    has_number = re.search(r"(?<!\w)\d", line) is not None
    labels = [word for word in words if _may_be_label(word, has_number or len(words) == 1)]
    prose = [word for word in words if word not in labels and len(word) > 1]
    if len(prose) > 1 or (not has_number and _MODEL_WORDS.intersection(map(str.lower, prose))):
        return True
    if labels or (has_number and re.fullmatch(r"[A-Z]{2,}[\s,;:]+\S+", line)):
        return False
    return line.lstrip("\"'=*-[<>,; \t")[:1].isalpha() or any(len(word) > 4 for word in prose)


def _may_be_label(word: str, allow_typos: bool) -> bool:
    paulis = sum(map(word.upper().count, "IXYZ"))
    return paulis == len(word) or (allow_typos and not word.istitle() and 2 * paulis >= len(word))


def is_abridged(line: str) -> bool:
    """Whether it has the mark that NumPy, pandas or SciPy print in place of entries."""
    return "..." in line or line.split(maxsplit=1)[:1] in ([":"], [".."])


def note_titles(source: Source, titles: Iterable[Line]) -> None:
    """Note each title, so that no line is passed over in silence."""
    for number, line in titles:
        source.at(number).note(f"skipped {excerpt(line)} as a title")
