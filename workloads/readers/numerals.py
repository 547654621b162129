"""Numbers as people write them: 2.5D-01, 0,25, 1+2i, (1+2j) and the pair (1,2)."""

import cmath
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from diamond_sim.workloads.readers.source import ContentError, Origin, excerpt

_UNSIGNED = r"(?:(?:[0-9]++(?:[.,][0-9]++|\.)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?|(?i:inf(?:inity)?|nan))"
_UNIT = r"(?:[jJ]|im?(?![A-Za-z]))"
REAL = rf"[-+]?{_UNSIGNED}"
UNSIGNED_PART = rf"{_UNSIGNED}{_UNIT}?"
_BARE = rf"{REAL}(?:{_UNIT}|\s*+[-+]\s*+{REAL}{_UNIT})?"
_CALL = r"(?:np\.(?:float|complex)[0-9]+|complex)?"
NUMBER = rf"(?:{_CALL}\(\s*+(?:{_BARE}|{REAL}\s*+[,;]\s*+{REAL})\s*+\)|{_BARE})"

_REAL = re.compile(REAL)
_PAIR = re.compile(rf"{_CALL}\(\s*+({REAL})\s*+[,;]\s*+({REAL})\s*+\)")
_PARTS = re.compile(rf"(?:{_CALL}\(\s*+)?({REAL})(?:({_UNIT})|\s*+([-+])\s*+({REAL}){_UNIT})?\s*+\)?")
_NUMBER = re.compile(NUMBER)
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[,.][0-9]{3}")
_PLAIN = re.compile(r"[-+0-9.eE]*")
_ACCOUNTING = re.compile(
    r"\(\s*+(?:([0-9.]++(?:[eE][-+]?[0-9]++)?|[1-9][0-9]{0,2},[0-9]{3}(?:\.[0-9]*+)?)|[0-9]++,[0-9]++(?:E[-+][0-9]++)?)\s*+\)"
)
_TO_PYTHON = str.maketrans("dD,", "ee.")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_pair(text: str) -> bool:
    return _PAIR.fullmatch(text) is not None


def finite(value: complex) -> complex:
    if not cmath.isfinite(value):
        raise ContentError(f"non-finite value ({value.real if value.imag == 0 else value})")
    return value


def _accounting_doubt(cell: str) -> str:
    meant = "a complex number" if "," in cell else "positive"
    return (
        f"{excerpt(cell)} is ambiguous: it may be {meant}, but spreadsheets write negative numbers so; "
        "use a sign, or write a complex number as 1+2j"
    )


class Numerals:
    """Reads one file's numbers. What a comma or parentheses mean shows only over the whole file."""

    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._line = 0
        self._semicolons = False
        self._commas_are_decimal = self._points_are_decimal = False
        self._point: tuple[int, str] | None = None
        self._comma: tuple[int, str] | None = None
        self._has_bare = False  # A number without parentheses.
        self._has_bracketed_minus = False  # It shows that parentheses are no sign.
        self._bracketed: tuple[int, str] | None = None  # (0.5) or (1,500)
        self._comma_pair: tuple[int, str] | None = None  # (1,50)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Give a `ContentError` of the block the current line."""
        try:
            yield
        except ContentError as error:
            raise self._origin.at(self._line).fault(error) from None

    def start_line(self, number: int, line: str) -> None:
        self._line, self._semicolons = number, ";" in line

    def move_to(self, number: int) -> None:
        """Go to another line that has the same separators."""
        self._line = number

    def saw_point(self, line: int, text: str) -> None:
        self._point = self._point or (line, text)
        if not self._points_are_decimal:
            self._points_are_decimal = not (self._semicolons and _THOUSANDS.fullmatch(text))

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
            raise ContentError(f"{excerpt(text)} is not a number" if text else "a cell is empty")
        first, unit, sign, second = parts.groups()
        self._has_bare |= text[-1] != ")"
        if unit:
            return finite(complex(0, self.real(first)))
        imaginary = self.real(second) if second else 0.0
        return finite(complex(self.real(first), -imaginary if sign == "-" else imaginary))

    def cell(self, text: str, *, is_delimited: bool = True) -> complex:
        """A number in a table, where a spreadsheet may have written −0.5 as (0.5) or (0,5)."""
        self._has_bracketed_minus |= text[:1] == "(" and ("(-" in text or ",-" in text)
        if text[:1] == "(" and (found := _ACCOUNTING.fullmatch(text)):
            if is_delimited and "," not in text:
                raise ContentError(_accounting_doubt(text))
            if found[1]:
                self._bracketed = self._bracketed or (self._line, text)
            elif is_delimited or text[-3:-1].isdecimal():
                self._comma_pair = self._comma_pair or (self._line, text)
            self._has_bare |= self._semicolons
        return self.number(text)

    def cells(self, cells: list[str]) -> np.ndarray:
        if cells and _PLAIN.fullmatch("".join(cells)):
            with suppress(ValueError):  # The slow way names the faulty cell.
                values = np.array(cells, float)
                self._has_bare = True
                for cell in () if self._points_are_decimal or "." not in "".join(cells) else cells:
                    if "." in cell:
                        self.saw_point(self._line, cell)
                return values
        return np.array([self.cell(cell) for cell in cells])

    def finish(self) -> None:
        """Settle the doubts that only the whole file can."""
        # Without decimal points, (1,50) among plain numbers may have a decimal comma.
        doubtful = self._bracketed or (None if self._point else self._comma_pair)
        if doubtful and self._has_bare and not self._has_bracketed_minus:
            raise self._origin.at(doubtful[0]).fault(_accounting_doubt(doubtful[1]))
        if self._comma and (self._point or not self._commas_are_decimal):
            line, text = self._comma
            cure = f"; write {text.replace(',', '.')} or {text.replace(',', '')}"
            if self._point:
                cure = (
                    f", since line {self._point[0]} has a decimal point ({excerpt(self._point[1])}); "
                    "use one decimal mark, and no thousands separator"
                )
            raise self._origin.at(line).fault(f"the comma in {excerpt(text)} is ambiguous{cure}")
        if self._point and not self._points_are_decimal:
            self._origin.at(self._point[0]).note(
                f"the point in {excerpt(self._point[1])} is taken as a decimal mark, "
                "though files with semicolons may part thousands so"
            )
