"""Pauli sums with parentheses at any depth, as PennyLane prints them: `(0.5 * X(0)) @ (Y(1) + Z(1))`."""

import re

from diamond_sim.workloads import limits
from diamond_sim.workloads.readers.numerals import NUMBER, UNSIGNED_PART, Numerals, finite
from diamond_sim.workloads.readers.source import ContentError, excerpt
from diamond_sim.workloads.readers.terms import INDEXED, LABEL

# Each term is a coefficient and a Pauli string. A plain number has None for its string.
Sum = list[tuple[complex, str | None]]

_TOKEN = re.compile(
    rf"\s*+(?:(?P<number>(?=[(nc]){NUMBER}|{UNSIGNED_PART})"
    rf"|(?P<string>\[[^\[\]]*+\]|{INDEXED}(?!\w)|{LABEL})|(?P<mark>[-+*@()])|(?P<stray>.)|\Z)",
    re.DOTALL,
)
_WORD_START = re.compile(r"[^\s*@+,;]*+\Z")
_WORD = re.compile(r"[^\s*@+,;]*+")
_NEXT_TERM = re.compile(r"\+|-\s")  # After a *, it shows that a factor is lost.
_LABEL = re.compile(LABEL)


class ExpressionError(ContentError):
    """The text is no expression. `word` is where that shows, or empty if it is at the end."""

    def __init__(self, text: str, position: int) -> None:
        before = _WORD_START.search(text[max(0, position - 30) : position])
        after = _WORD.match(text, position)
        self.word = (before[0] if before else "") + (after[0] if after else "")


class Expression:
    def __init__(self, text: str, numerals: Numerals) -> None:
        self._text = text
        self._numerals = numerals
        self._tokens = _TOKEN.finditer(text)
        self._kind: str | None = None
        self._token = ""
        self._position = 0
        self._advance()

    def _advance(self) -> str:
        """Move on, and give the token that is left behind."""
        passed, found = self._token, next(self._tokens)
        self._kind = found.lastgroup
        self._token = found[self._kind] if self._kind else ""
        self._position = found.end() - len(self._token)
        return passed

    def terms(self) -> list[tuple[complex, str]]:
        """The terms, with every product multiplied out."""
        terms = self._sum(0)
        if self._kind or any(string is None for _, string in terms):
            raise ExpressionError(self._text, self._position)
        return [(finite(value), string) for value, string in terms if string is not None]

    def _sum(self, depth: int) -> Sum:
        if depth > limits.MAX_NESTING:
            raise ContentError(f"the nesting is deeper than the limit of {limits.MAX_NESTING} levels")
        terms = self._product(depth)
        while self._token in ("+", "-"):
            terms += self._product(depth)
            _require_few(len(terms), 0)
        return [(sum(value for value, _ in terms), None)] if _is_plain(terms) else terms

    def _product(self, depth: int) -> Sum:
        product = self._signed(depth)
        while True:
            if self._token in ("*", "@"):
                self._advance()
                if _NEXT_TERM.match(self._text, self._position):
                    raise ExpressionError(self._text, self._position)
                factor = self._signed(depth)
            elif _is_plain(product) and (self._kind == "string" or self._token == "("):
                position, factor = self._position, self._signed(depth)
                if _is_plain(factor):
                    raise ExpressionError(self._text, position)
            else:
                return product
            product = _multiplied(product, factor)

    def _signed(self, depth: int) -> Sum:
        sign = 1
        while self._token in ("+", "-"):
            sign = -sign if self._advance() == "-" else sign
        if self._kind == "number":
            return [(sign * self._numerals.number(self._advance()), None)]
        if self._kind == "string":
            return [(sign, self._advance())]
        self._expect("(")
        terms = self._sum(depth + 1)
        self._expect(")")
        return [(sign * value, string) for value, string in terms]

    def _expect(self, mark: str) -> None:
        if self._token != mark:
            raise ExpressionError(self._text, self._position)
        self._advance()


def _is_plain(terms: Sum) -> bool:
    return all(string is None for _, string in terms)


def _require_few(terms: int, characters: int) -> None:
    if terms > limits.MAX_TERMS or characters > limits.MAX_TERM_TEXT_BYTES:
        raise ContentError(f"multiplied out, this is past the limit of {limits.MAX_TERMS:,} Pauli terms")


def _multiplied(left: Sum, right: Sum) -> Sum:
    lengths = [sum(len(string or "") for _, string in side) for side in (left, right)]
    _require_few(len(left) * len(right), lengths[0] * len(right) + lengths[1] * len(left))
    return [(a * b, _joined(first, second)) for a, first in left for b, second in right]


def _joined(first: str | None, second: str | None) -> str | None:
    if first is None or second is None:
        return second if first is None else first
    if _LABEL.fullmatch(first) or _LABEL.fullmatch(second):
        raise ContentError(
            f"{excerpt(first)} times {excerpt(second)} is ambiguous: it may be a Kronecker or a matrix "
            "product; write one label, or give each letter its qubit"
        )
    return f"{first.strip('[]')} {second.strip('[]')}"
