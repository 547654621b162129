"""Pauli sums as text: OpenFermion's `0.5 [X0 Z1] +`, and labels with numbers in their usual layouts."""

import re
from collections.abc import Iterator
from itertools import chain

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.readers.cells import delimiter_of, split_cells
from diamond_sim.workloads.readers.numerals import NUMBER, REAL, Numerals, finite
from diamond_sim.workloads.readers.pauli_expression import Expression, ExpressionError
from diamond_sim.workloads.readers.pauli_table import (
    Columns,
    UnnamedParts,
    is_telling_header,
    named_columns,
    numbered_columns,
    row_content,
    two_numbers,
)
from diamond_sim.workloads.readers.source import ContentError, Operator, Origin, Source, excerpt
from diamond_sim.workloads.readers.spare_columns import SpareColumns
from diamond_sim.workloads.readers.term_count import require_few_terms
from diamond_sim.workloads.readers.terms import (
    COEFFICIENT,
    IMAGINARY,
    INDEXED,
    LABEL,
    OPERATOR,
    TermCollector,
)
from diamond_sim.workloads.readers.text import (
    ABRIDGED,
    PANDAS_HEADER,
    Line,
    blocks,
    comment_above,
    content_lines,
    filled_lines,
    is_abridged,
    normalised,
    note_titles,
)

_OPERATOR = rf"(?P<operator>\[[^\[\]]*+\]|{INDEXED}|\({INDEXED}\)|{LABEL})"
_VALUE = rf"(?P<number>{NUMBER})(?:(?P<gap>[\s,;]++)(?!\+)(?P<imaginary>{REAL}))?"
_TERM = re.compile(
    rf"(?P<sign>[-+]\s*+)??(?:(?P<number>{NUMBER})(?P<between>[\s*,;:|]*+))?{_OPERATOR}\s*+(?=[-+]|$)"
)
_REMARK = r"(?:[\s,;]++(?:#++(?:[\s,;].*)?|%[,;\t].*))?"  # It is shaped like a cell, but the term is whole.
_ROWS = (
    re.compile(rf"{_OPERATOR}(?P<between>[\s*,;:|=]++){_VALUE}{_REMARK}"),
    re.compile(rf"{_VALUE}(?P<between>[\s,;]++){_OPERATOR}{_REMARK}"),
)
_LONE_NUMBER = re.compile(rf"(?P<sign>[-+]\s*+)??(?P<number>{NUMBER})")
_OPENING = re.compile(r"(?:H|[Hh]amiltonian|QubitOperator)\s*[=:]")
_WIDE_IDENTITY = re.compile(r"I\((?:\[([0-9, ]*+)\])?\)")  # PennyLane's I() and I([0, 1]).
_NAMED_FACTOR = re.compile(
    r"(?:Pauli([XYZ])|(I)dentity)\((?:wires=)?\[?([0-9]+)\]?\)|([XYZI])\(q\(([0-9]+)\)\)"
)
_QUOTED_CELL_END = re.compile(r"""["'],|,\s?["']""")
_QUOTED_NUMBER = re.compile(r"""(?:^|,)\s*+["'][-+(\s]*+\.?[0-9]""")
_TWO_PARTS = re.compile(r"[^(]*[0-9.]\s*[-+]")
_ENDS_IN_NUMBER = re.compile(r"(?<![\w(])[0-9.][-+0-9.eEdD]*$")
_UNNAMED_COLUMNS = "either number beside the label may be its coefficient; name the columns in a header"
_CLASS_LINE = re.compile(r"\W*(\w+Operator):?\W*")


def read_pauli_file(source: Source, first_line: int, titles: list[Line]) -> Operator:
    limits.require_size(source.size, limits.MAX_TERM_TEXT_BYTES, "Pauli terms", source.place)
    require_few_terms((block for _, block in blocks(source)), source.place)
    terms = TermCollector(source.place)
    titles = [title for title in titles if not _is_class_line(title, source, terms)]
    comment = comment_above(source, first_line)
    header, filled = titles[-1][1] if titles else "", filled_lines(blocks(source, first_line))
    lines = ((number, text) for number, line in filled if (text := row_content(header, line)))
    first = next(lines)
    if comment and is_telling_header(comment, first[1][:1000]):
        titles.append((first_line - 1, comment))
    return _SumParser(source, terms, *_columns(source, titles, first[1])).read(chain([first], lines)).finish()


def _columns(source: Source, titles: list[Line], first_row: str) -> tuple[Columns | None, str]:
    """The columns, or what is wrong with the last title if it is meant as their header. Titles get notes."""
    number, header = titles[-1] if titles else (0, "")
    try:
        columns, doubt = named_columns(header, first_row) if header else None, ""
    except ContentError as error:
        columns, doubt = None, f"{source.place}:{number}: {error}"
    by_pandas = PANDAS_HEADER.fullmatch(header) is not None
    note_titles(source, titles[:-1] if columns or by_pandas else titles)
    if columns:
        for name in columns.unused:
            source.at(number).note(f"the column {excerpt(name)} is not used")
    elif not doubt and (columns := numbered_columns(first_row, by_pandas)) and not by_pandas:
        source.note("the first column is taken as row numbers, and is not used")
    return columns, doubt


def read_pauli_string(text: str, place: str, notes: list[str]) -> TermCollector:
    """The terms of a string that was typed, or that lies in an HDF5 or JSON file."""
    require_few_terms([text], place)
    text = normalised(text).replace("\r\n", "\n").replace("\r", "\n")
    origin, terms = Origin(place, notes), TermCollector(place)
    lines = (line for line in content_lines([(1, text)]) if not _is_class_line(line, origin, terms))
    return _SumParser(origin, terms).read(lines)


def _is_class_line(line: Line, origin: Origin, terms: TermCollector) -> bool:
    """Whether this is the line that OpenFermion puts above an operator."""
    kind = found[1] if len(line[1]) < 100 and (found := _CLASS_LINE.fullmatch(line[1])) else ""
    if kind == "FermionOperator":
        terms.ladders.declare(line[0])
    if kind in ("BosonOperator", "QuadOperator", "MajoranaOperator"):
        raise origin.at(line[0]).fault(f"this is a {kind}, not mapped to qubits")
    return kind in ("QubitOperator", "IsingOperator", "FermionOperator")


class _SumParser:
    def __init__(
        self, origin: Origin, terms: TermCollector, columns: Columns | None = None, doubt: str = ""
    ) -> None:
        self._columns = columns
        self._doubt = doubt  # The refusal, should the rows turn out to need their unclear header.
        self._origin = origin
        self._terms = terms
        self._numerals = Numerals(origin)
        self._line = 0
        self._open_sign = ""  # A + or − that ended the line before.
        self._half: tuple[int, str | complex] | None = None  # A label or number that waits for its partner.
        self._label_leads: bool | None = None
        self._blank_line = 0  # An empty cell is the identity among indexed strings, but not among labels.
        self._enclosed = False  # PennyLane puts a long sum between lines of ( and ).
        self._unclosed: list[Line] = []  # The lines of a term whose parentheses are still open,
        self._depth = 0  # and how many.
        self._spare = SpareColumns("column")
        self._unnamed = UnnamedParts()
        self._breaks: list[tuple[int, int]] = []  # The line and the term that start the next two blocks.

    def read(self, lines: Iterator[Line]) -> TermCollector:
        line, before, was_open = "", 0, False
        try:
            for self._line, line in lines:
                if self._line > before + 1 or (was_open and not self._open_sign):
                    self._start_block()
                before, was_open = self._line, bool(self._open_sign)
                self._numerals.start_line(self._line, line)
                if self._columns and (len(self._columns.roles) > 2 or self._columns.lacks_operator(line)):
                    self._read_row(self._columns, line)
                elif not self._unclosed and line == (")" if self._enclosed else "("):
                    self._enclosed = not self._enclosed
                elif self._unclosed or ("(" in line and line.count("(") > line.count(")")):
                    self._gather(line)
                else:
                    self._read_line(line)
                if self._terms.ladders:
                    self._terms.ladders.declare(self._line)
            self._require_complete()
        except ContentError as error:
            if self._doubt and not self._terms:
                raise WorkloadError(self._doubt) from None
            raise self._origin.at(self._line).fault(ABRIDGED if is_abridged(line) else error) from None
        self._numerals.finish()
        return self._terms

    def _start_block(self) -> None:
        """Mark a blank line, a comment, or the end of a sum whose other lines end in a sign."""
        if self._terms and len(self._breaks) < 2:
            self._breaks.append((self._line, len(self._terms)))

    def _require_complete(self) -> None:
        if self._half and not self._terms and isinstance(string := self._half[1], str) and "(" in string[1:]:
            self._half = None  # PennyLane prints a lone product, X(0) @ Z(1), without a number.
            self._add(string, 1)
        self._require_no_half()
        if self._terms.lacks_labels:
            raise self._origin.at(self._blank_line).fault(self._terms.missing_labels)
        self._unnamed.finish(self._origin)
        if self._columns and self._columns.counts_from_one and len(self._terms) == 1:
            raise ContentError(_UNNAMED_COLUMNS)
        self._spare.finish(self._origin)
        self._start_block()
        if len(self._breaks) == 2 and self._terms.come_again(self._breaks[0][1], self._breaks[1][1]):
            raise self._origin.at(self._breaks[0][0]).fault(
                "the same Pauli strings start again here, so the blocks may be several Hamiltonians or the "
                "parts of one; keep one block, or join them with nothing between to sum them"
            )
        if self._unclosed:
            self._line, line = self._unclosed[0]
            raise ContentError(
                f"a parenthesis in {excerpt(line)} is not closed: it is stray, or the text is cut off"
            )
        if self._enclosed:
            raise ContentError("the text ends before its closing parenthesis: it is cut off")
        if self._open_sign:
            raise ContentError(f"the text ends with {self._open_sign!r}: it is cut off, or the sign is stray")
        if not self._terms:
            raise self._origin.fault("holds no Pauli terms")

    def _read_row(self, columns: Columns, line: str) -> None:
        row, spare = columns.row(line)
        if columns.counts_from_one and spare[0][1] != str(len(self._terms) + 1):
            raise ContentError(_UNNAMED_COLUMNS)
        self._spare.add(row[OPERATOR], spare)
        value = self._numerals.cell(row[COEFFICIENT])
        if IMAGINARY in columns.roles:
            value += finite(complex(0, self._numerals.real(row.get(IMAGINARY, ""))))
        self._terms.add(row[OPERATOR], value)
        self._blank_line = self._blank_line or (0 if row[OPERATOR] else self._line)

    def _gather(self, line: str) -> None:
        self._unclosed.append((self._line, line))
        self._depth += line.count("(") - line.count(")")
        if self._depth <= 0:
            lines, self._unclosed, self._depth = self._unclosed, [], 0
            self._line = lines[0][0]
            self._read_line(" ".join(text for _, text in lines))

    def _read_line(self, line: str) -> None:
        text = _unquoted(line) if '"' in line or "'" in line else line
        if opening := _OPENING.match(text):
            if self._terms:
                raise ContentError("a second Hamiltonian starts here; give each a file of its own")
            text = text[opening.end() :]
        if "Pauli" in text or "Identity" in text or "(q(" in text:
            text = _NAMED_FACTOR.sub(lambda found: "".join(filter(None, found.groups())), text)
        if "I(" in text:
            text = _WIDE_IDENTITY.sub(_identity_factors, text)
        text = text.lstrip(" \t,;").rstrip(" \t\\,;")
        closing = text[-1:] if text.endswith(("+", "-")) else ""
        text = text.removesuffix(closing).rstrip(" \t,;")
        if closing == "-" and _ENDS_IN_NUMBER.search(text[-40:]):
            raise ContentError(
                f"the last minus in {excerpt(line)} is ambiguous; put a sign before its number"
            )
        if terms := _split_sum(text):
            self._read_sum(terms, bool(closing))
        elif row := _ROWS[0].fullmatch(text) or _ROWS[1].fullmatch(text):
            self._add(row["operator"], self._coefficient(row))
        elif lone := _LONE_NUMBER.fullmatch(text):
            self._pair(self._coefficient(lone))
        elif text or self._open_sign or self._half:
            self._read_expression(text, line)
        self._open_sign = closing

    def _read_expression(self, text: str, line: str) -> None:
        try:
            terms = Expression(self._open_sign + text, self._numerals).terms()
        except ExpressionError as error:
            where = "" if excerpt(line) == repr(line) else f" at {excerpt(error.word or text[-30:])}"
            advice = (
                "a spreadsheet has lost a value here" if "#" in line else "if it is a remark, start it with #"
            )
            raise ContentError(
                f"cannot read {excerpt(line)}{where} as a Pauli term such as 0.5 XIZ or 0.5 [X0 Z2]; {advice}"
            ) from None
        self._open_sign = ""
        for coefficient, operator in terms:
            self._add(operator, coefficient)

    def _read_sum(self, terms: list[re.Match[str]], continued: bool) -> None:
        first = terms[0]
        bare = first[0].strip() == first["operator"] and not first["operator"].startswith("[")
        if bare and len(terms) == 1 and not continued and not self._open_sign:
            self._pair(first["operator"])
            return
        if first["sign"] and self._half and isinstance(self._half[1], str) and not self._terms:
            self._terms.add(self._half[1], 1)  # XX, and then + ZZ on the next line.
            self._half = None
        for term in terms:
            self._add(term["operator"], self._coefficient(term))

    def _add(self, operator: str, coefficient: complex) -> None:
        self._require_no_half()
        self._terms.add(operator, -coefficient if self._open_sign == "-" else coefficient)
        self._open_sign = ""

    def _pair(self, part: str | complex) -> None:
        """Join a label and a number that stand on alternate lines."""
        is_label = isinstance(part, str)
        if self._label_leads is None:
            self._label_leads = is_label
        if self._open_sign or (self._half is None) != (is_label == self._label_leads):
            self._half = self._half or (self._line, part)
            self._require_no_half()
        if self._half is None:
            self._half = self._line, part
            return
        (line, other), self._half = self._half, None
        if isinstance(other, str):
            here, self._line = self._line, line  # A fault in the label is on the label's line.
            self._add(other, complex(part))
            self._line = here
        else:
            self._add(str(part), other)

    def _require_no_half(self) -> None:
        if self._half is None:
            return
        self._line, part = self._half
        if isinstance(part, str):
            raise ContentError(f"{excerpt(part)} has no coefficient")
        if self._columns:
            raise ContentError(self._terms.missing_labels)
        raise ContentError(
            "a number stands without a Pauli string (write the identity as II or []; "
            "a file of matrix entries starts with %%MatrixMarket)"
        )

    def _coefficient(self, found: re.Match[str]) -> complex:
        parts = found.groupdict()
        number, imaginary, between = parts["number"], parts.get("imaginary"), parts.get("between") or ""
        negated = (parts.get("sign") or "").startswith("-")
        if number is None:
            if found[0] == found.string and parts["sign"] == "-\t":
                raise ContentError("the lone - is ambiguous: it may be −1, or a spreadsheet's zero")
            return -1 if negated else 1
        if "(" not in number:
            if "," in number and "," in between + (parts.get("gap") or ""):
                number, _, fraction = number.partition(",")
                if fraction != "0" or imaginary:  # Only 1,0 is the same as a pair and as a decimal.
                    raise ContentError(
                        f"the commas in {excerpt(found[0])} are ambiguous: they may part two numbers, "
                        "or mark decimals; use a decimal point, or a header such as label,real,imag"
                    )
            subtracted = negated or self._open_sign == "-" or ("*" in between and " " in number)
            if subtracted and _TWO_PARTS.match(number):
                raise ContentError(
                    f"{excerpt(found[0])} is ambiguous; put a complex coefficient in parentheses"
                )
        operator = parts.get("operator", "")
        if number[0] == "(" and _may_be_cell(number, between, operator) and not parts.get("sign"):
            value = self._numerals.cell(number, is_delimited=bool(re.search(r"[,;\t]", between)))
        else:
            value = self._numerals.number(number)
        if imaginary:
            value += self._imaginary_column(operator, number, imaginary, value)
        return -value if negated else value

    def _imaginary_column(self, operator: str, number: str, imaginary: str, value: complex) -> complex:
        part = self._numerals.real(imaginary)
        if part and self._doubt:
            raise WorkloadError(self._doubt)
        if part and self._columns:
            raise ContentError(f"the header names no column for the second number, {excerpt(imaginary)}")
        if value.imag:
            raise ContentError(two_numbers(number, imaginary))
        self._unnamed.add(self._line, operator, number, imaginary, part)
        return finite(complex(0, part))


def _may_be_cell(number: str, between: str, operator: str) -> bool:
    """Whether a spreadsheet may have written this coefficient. It would have quoted a comma."""
    if operator[:1] == "[" or "*" in between or ("," in between and "," in number):
        return False
    return bool(between.strip(" ")) or not operator[-1:].isdecimal()


def _unquoted(line: str) -> str:
    """The line as it would be without quotes. Tabs part the cells if the quotes set a number apart."""
    if not _QUOTED_NUMBER.search(line):
        line = _QUOTED_CELL_END.sub(",", line)
    elif delimiter_of(line) == ",":
        line = "\t".join(split_cells(line, ","))
    else:
        line = _QUOTED_CELL_END.sub("\t", line)
    return line.replace('"', " ").replace("'", " ")


def _identity_factors(found: re.Match[str]) -> str:
    return " ".join(f"I{wire}" for wire in re.findall("[0-9]+", found[1] or "")) or "[]"


def _split_sum(text: str) -> list[re.Match[str]]:
    """The line's terms; none unless the whole line is a sum of terms."""
    terms, position = [], 0
    while position < len(text):
        if not (term := _TERM.match(text, position)):
            return []
        terms.append(term)
        position = term.end()
    return terms
