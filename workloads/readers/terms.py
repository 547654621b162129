"""Collecting Pauli terms, whether written as labels (XIZ) or with qubit indices (X0 Z2)."""

import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from diamond_sim.workloads.limits import MAX_TERM_QUBITS, most_qubits, require_terms
from diamond_sim.workloads.pauli import PauliSum
from diamond_sim.workloads.readers.ladders import Ladders
from diamond_sim.workloads.readers.source import ContentError, Operator, excerpt

_FACTOR = r"[IXYZixyz](?:_?[0-9]++|\([0-9]++\))"
INDEXED = rf"{_FACTOR}(?:[\s*@]*+{_FACTOR})*+"
# After a digit or before a capital, a small i may be the imaginary unit.
LABEL = r"(?!(?<=[0-9.])i|i[ixyz]*+[IXYZ])[IXYZixyz]++(?!\w)"

_LABEL = re.compile(LABEL)
_FACTORS = re.compile(rf"\s*+(?:(?:{_FACTOR}|[IXYZ] [0-9]++)[\s*@,]*+)*+")
_LETTER_AND_INDEX = re.compile(r"([IXYZixyz])[_( ]?([0-9]+)")
_LADDER = re.compile(r"\s*+(?:[0-9]++\^?\s*+)++")
_FLIP_BITS = str.maketrans("IXYZ", "0110")
_PHASE_BITS = str.maketrans("IXYZ", "0011")
_POWERS_OF_MINUS_I = (1, -1j, -1, 1j)
_LONGEST_OPERATOR = 10_000

OPERATOR, COEFFICIENT, IMAGINARY, TARGETS = "operator", "coefficient", "imaginary", "targets"
MODIFIER = "modifier"  # Not read, though the term would be another without it.
_VALUE = r"(?:coeff?(?:icient)?|weight|value|val|amplitude|factor)s?"
_ROLES = {
    OPERATOR: re.compile(r"(?:pauli)?(?:label|string|str|word|term|op|operator)s?|paulis?"),
    COEFFICIENT: re.compile(rf"{_VALUE}|c|(?:{_VALUE})?re(?:al)?(?:part|{_VALUE})?"),
    IMAGINARY: re.compile(rf"(?:{_VALUE})?im(?:ag(?:inary)?)?(?:part|{_VALUE})?"),
    TARGETS: re.compile(r"qubits|(?:qubit)?indices|wires|sites|targets"),
    MODIFIER: re.compile(
        r"(?:sign|phase|multiplier|multiplicity)s?|(?:qubit|site|wire|target|pos)[0-9ij]?|q[0-9]|j"
    ),
}


@lru_cache(maxsize=1000)
def role(name: str) -> str | None:
    """What a column or a JSON key of this name holds."""
    if re.fullmatch(r"imag\w*+(?: part)? ?[(\[].*", name, re.IGNORECASE):  # With its unit.
        return IMAGINARY
    bare = re.sub(r"[\W_]", "", name.lower())
    return next((found for found, pattern in _ROLES.items() if pattern.fullmatch(bare)), None)


def require_no_modifier(what: str, names: list[str], unread: tuple[str, ...]) -> None:
    for name in names:
        if role(name) in unread:
            raise ContentError(
                f"the {what} {excerpt(name)} may change the terms, and is not read; "
                "give each term as one Pauli string, such as XIZ or X0 Z2, and one coefficient"
            )


def is_operator(text: str) -> bool:
    inner = text.strip().removeprefix("[").removesuffix("]")
    return bool(_LABEL.fullmatch(inner) or _FACTORS.fullmatch(inner))


def _too_many_qubits(count: object) -> ContentError:
    return ContentError(f"{count} qubits are past the limit of {most_qubits()}")


def _index(digits: str) -> int:
    if len(digits) > 18:
        raise _too_many_qubits("more than 10^18")
    return int(digits)


class TermCollector:
    """Gathers a sum. Masks are kept for MAX_TERM_QUBITS qubits, until the end shows how many there are."""

    def __init__(self, place: str) -> None:
        self.ladders = Ladders(place)
        self._place = place
        self._flips: list[int] = []
        self._phases: list[int] = []
        self._weights: list[complex] = []
        self._label: str | None = None
        self._acting_label: str | None = None  # One that is not the identity.
        self._indexed_qubits = 0
        self._blanks = 0

    def __len__(self) -> int:
        return len(self._weights) + len(self.ladders)

    @property
    def missing_labels(self) -> str:
        cause = "the labels are blank" if self._blanks == len(self) else "a label is missing"
        return f"{cause}; give each term its Pauli string, and write the identity as II or []"

    @property
    def lacks_labels(self) -> bool:
        """Whether a label is blank. A single blank among strings that name their qubits is the identity."""
        return self._blanks > bool((self._indexed_qubits or self.ladders) and not self._label)

    def come_again(self, start: int, stop: int) -> bool:
        """Whether these terms are the Pauli strings before them, two or more, with other coefficients."""
        before, after = (
            dict(zip(zip(self._flips[at], self._phases[at], strict=True), self._weights[at], strict=True))
            for at in (slice(start), slice(start, stop))
        )
        return len(before) > 1 and before.keys() == after.keys() and before != after

    def add(self, operator: str, coefficient: complex) -> None:
        """Add a label, or indexed factors with or without brackets. No factor at all is the identity."""
        text = operator.strip()
        self._blanks += not text
        if _LABEL.fullmatch(text):
            self._add_label(text.upper(), coefficient)
            return
        if len(text) > _LONGEST_OPERATOR:
            raise ContentError(f"{excerpt(text)} is past the limit of {_LONGEST_OPERATOR:,} characters")
        inner = text[1:-1] if text[:1] + text[-1:] in ("[]", "()") else text
        if _FACTORS.fullmatch(inner):
            factors = _LETTER_AND_INDEX.findall(inner)
            self.add_factors([(_index(digits), letter) for letter, digits in factors], coefficient)
        elif _LADDER.fullmatch(inner) and (inner != text or "^" in text):
            self.ladders.add(inner, coefficient)
        else:
            good = _FACTORS.match(inner)
            rest = f", from {excerpt(inner[good.end() :])} on" if good and good.end() else ""
            raise ContentError(f"{excerpt(text)} is not a Pauli string such as XIZ or [X0 Z2]{rest}")

    def _add_label(self, label: str, coefficient: complex) -> None:
        if len(label) > most_qubits():
            raise _too_many_qubits(len(label))
        self._label = self._label or label
        if len(label) != len(self._label):
            raise ContentError(
                f"the label {label} has {len(label)} qubits, "
                f"but the first ({self._label}) has {len(self._label)}"
            )
        shift = MAX_TERM_QUBITS - len(label)
        flips, phases = int(label.translate(_FLIP_BITS), 2), int(label.translate(_PHASE_BITS), 2)
        if flips | phases:
            self._acting_label = label
        self._append(flips << shift, phases << shift, coefficient, label.count("Y"))

    def add_factors(self, factors: Iterable[tuple[int, str]], coefficient: complex) -> None:
        """Add the product of (qubit, letter) factors, in order: a qubit may come twice."""
        flips = phases = turns = 0
        for qubit, letter in factors:
            if qubit < 0 or letter not in ("X", "Y", "Z", "I", "x", "y", "z", "i"):
                raise ContentError(f"{excerpt(f'{letter}{qubit}')} is not a Pauli factor such as X0")
            if qubit >= most_qubits():
                raise _too_many_qubits(qubit + 1)
            self._indexed_qubits = max(self._indexed_qubits, qubit + 1)
            bit = 1 << (MAX_TERM_QUBITS - 1 - qubit)
            # A term is Z^phases X^flips, and Y = −iZX. A new Z changes sign as it passes an X.
            if letter in "YZyz":
                turns += (letter in "Yy") + (2 if flips & bit else 0)
                phases ^= bit
            if letter in "XYxy":
                flips ^= bit
        self._append(flips, phases, coefficient, turns)

    def _append(self, flips: int, phases: int, coefficient: complex, turns: int) -> None:
        if self._acting_label and len(self._acting_label) < self._indexed_qubits:
            raise ContentError(
                f"it is ambiguous where the label {self._acting_label} acts, "
                f"since other terms have indices up to {self._indexed_qubits - 1}"
            )
        self._flips.append(flips)
        self._phases.append(phases)
        self._weights.append(coefficient * _POWERS_OF_MINUS_I[turns % 4])
        require_terms(len(self._weights), self._place)

    def finish(self, declared_qubits: int = 0) -> Operator:
        qubits = max(self._indexed_qubits, len(self._label or ""), declared_qubits)
        shift = MAX_TERM_QUBITS - qubits
        flips, phases = np.array(self._flips, np.int64) >> shift, np.array(self._phases, np.int64) >> shift
        weights = np.array(self._weights, np.complex128)
        open_ended = self._acting_label is None and not declared_qubits
        return self.ladders.joined(PauliSum(qubits, flips, phases, weights, open_ended))
