"""Numbers as people write them: 2.5D-01, 0,25, 1+2i, (1+2j) and the pair (1,2)."""

import cmath
import re

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.readers.source import ContentError, excerpt

_UNSIGNED = r"(?:(?:[0-9]++(?:[.,][0-9]++|\.)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?|(?i:inf(?:inity)?|nan))"
_UNIT = r"(?:[jJ]|im?(?![A-Za-z]))"
REAL = rf"[-+]?{_UNSIGNED}"
_BARE = rf"{REAL}(?:{_UNIT}|\s*+[-+]\s*+{REAL}{_UNIT})?"
_CALL = r"(?:np\.(?:float|complex)[0-9]+|complex)?"
NUMBER = rf"(?:{_CALL}\(\s*+(?:{_BARE}|{REAL}\s*+[,;]\s*+{REAL})\s*+\)|{_BARE})"

_REAL = re.compile(REAL)
_PAIR = re.compile(rf"{_CALL}\(\s*+({REAL})\s*+[,;]\s*+({REAL})\s*+\)")
_PARTS = re.compile(rf"(?:{_CALL}\(\s*+)?({REAL})(?:({_UNIT})|\s*+([-+])\s*+({REAL}){_UNIT})?\s*+\)?")
_NUMBER = re.compile(NUMBER)
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_TO_PYTHON = str.maketrans("dD,", "ee.")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def split_fields(line: str) -> list[str]:
    """Commas separate the fields only if nothing else does. Otherwise they are decimal marks."""
    if '"' in line:
        line = re.sub(r'",|,"', " ", line).replace('"', " ")
    cells = [cell.strip() for cell in line.split(",")]
    if ";" not in line and all(len(cell.split()) == 1 for cell in cells):
        return cells
    return re.sub(r";|,\s", " ", line).split()


def finite(value: complex) -> complex:
    if not cmath.isfinite(value):
        raise ContentError(f"non-finite value ({value.real if value.imag == 0 else value})")
    return value


class Numerals:
    """Reads one file's numbers. Whether a comma is the decimal mark shows only over the whole file."""

    def __init__(self, place: str) -> None:
        self._place = place
        self._line = 0
        self._semicolons = False
        self._commas_are_decimal = False
        self._point: tuple[int, str] | None = None
        self._comma: tuple[int, str] | None = None

    def start_line(self, number: int, line: str) -> None:
        self._line, self._semicolons = number, ";" in line

    def saw_point(self, line: int, text: str) -> None:
        self._point = self._point or (line, text)

    def real(self, text: str) -> float:
        if not _REAL.fullmatch(text):
            raise ContentError(f"{excerpt(text)} is not a real number")
        if "." in text:
            self.saw_point(self._line, text)
        elif "," in text:
            self._comma = self._comma or (self._line, text)
            self._commas_are_decimal |= self._semicolons or not _THOUSANDS.fullmatch(text)
        return float(text.translate(_TO_PYTHON))

    def number(self, text: str) -> complex:
        """A finite real or complex number."""
        if pair := _PAIR.fullmatch(text):
            return finite(complex(self.real(pair[1]), self.real(pair[2])))
        parts = _PARTS.fullmatch(text)
        if not parts or text.count("(") != text.count(")"):
            raise ContentError(f"{excerpt(text)} is not a number")
        first, unit, sign, second = parts.groups()
        if unit:
            return finite(complex(0, self.real(first)))
        imaginary = self.real(second) if second else 0.0
        return finite(complex(self.real(first), -imaginary if sign == "-" else imaginary))

    def finish(self) -> None:
        if not self._comma:
            return
        line, text = self._comma
        start = f"{self._place}:{line}: the comma in {excerpt(text)} is ambiguous"
        if self._point:
            raise WorkloadError(
                f"{start}, since line {self._point[0]} has a decimal point ({excerpt(self._point[1])}); "
                "use one decimal mark, and no thousands separator"
            )
        if not self._commas_are_decimal:
            raise WorkloadError(f"{start}; write {text.replace(',', '.')} or {text.replace(',', '')}")
