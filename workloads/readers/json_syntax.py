"""JSON, also as people write it: with comments or trailing commas, or as Python and Qiskit print data."""

import json
import re
from collections.abc import Iterable
from typing import Any

from diamond_sim.workloads import limits
from diamond_sim.workloads.readers.numerals import REAL, is_number
from diamond_sim.workloads.readers.source import Source
from diamond_sim.workloads.readers.text import ABRIDGED, blocks, is_abridged

_NAME = r"(?:H|(?i:[\w ]{0,40}(?:hamiltonian|operator|op|terms)))"
_NAMING = rf"{_NAME}\s*+[=:]\s*+(?=\{{|\[[\[({{]|SparsePauliOp\()"
JSON_START = re.compile(
    rf"""{_NAMING}|SparsePauliOp\(|\{{|/\*|\[\s*+(?:[\[{{("'#/]|\]?\s*+$|-?[0-9.]++\s*+,)|\(\s*+["']"""
)
TUPLE_KEY = re.compile(r"\((?:\(\d{1,9}, ?'[IXYZ]'\),? ?)*+\)")  # Of OpenFermion's `terms`.

_LOOSE = re.compile(
    r"""(?P<string>"(?:[^"\\\n]++|\\.)*+"?)|'(?P<single>[^'"\\\n]*+)'"""
    r"|(?P<comment>(?:#|//|%|```)[^\n]*+|/\*(?s:.*?)(?:\*/|\Z))"
    rf"|(?P<key>{TUPLE_KEY.pattern})(?=:)|(?P<naming>\A\s*+{_NAMING})"
    r"|(?P<qiskit>SparsePauliOp\()|coeffs=\[(?P<coeffs>[^\]]*+)(?P<closed>\]\))?"
    r"|(?P<wrapped>(?:np\.\w{1,20})?\([-+0-9.][-+0-9.eEdDij ]*+\))"
    r"|(?P<number>[-+]?[0-9.][-+0-9.eEdDij]*+)|(?P<round>[()])|(?P<word>True|False|None)"
)
_TRAILING_COMMA = re.compile(r"""("(?:[^"\\\n]++|\\.)*+"?)|,(?=\s*+[\]}])""")
_STRICT_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_BETWEEN_VALUES = re.compile(r"[\s,;]*")
_SPELLINGS = {"(": "[", ")": "]", "True": "true", "False": "false", "None": "null"}
# For counting terms: P is a Pauli letter, 0 a digit, and a string ends in PP, P0 or P00.
_SHAPES = bytes.maketrans(b"PIXYZixyz123456789'", b'_PPPPPPPP000000000"')
_TERM_ENDS = (b'PP"', b'P0"', b'P00"')


class Whole(float):
    """A number written without a point or an exponent, as an index would be."""

    __slots__ = ()


class Repeating(dict[str, Any]):
    """An object in which a key comes twice. Repeated terms add up, so every pair is kept."""

    def __init__(self, items: list[tuple[str, Any]]) -> None:
        super().__init__(items)
        self.pairs = items


def pairs(node: dict[str, Any]) -> Iterable[tuple[str, Any]]:
    return node.pairs if isinstance(node, Repeating) else node.items()


def _object(items: list[tuple[str, Any]]) -> dict[str, Any]:
    plain = dict(items)
    return plain if len(plain) == len(items) else Repeating(items)


def parse_json(source: Source, first_line: int) -> Any:
    """The file's value, or the list of its values. Every number is a float."""
    text = _bounded_text(source, first_line)
    try:
        try:
            return _decode(text)
        except json.JSONDecodeError:
            return _decode(_TRAILING_COMMA.sub(lambda found: found[1] or "", _LOOSE.sub(_strict, text)))
    except RecursionError:
        raise limits.too_deep(source.place) from None
    except json.JSONDecodeError as error:
        raise source.at(first_line + error.lineno - 1).fault(_cause(error)) from None


def _cause(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos :]
    if is_abridged(rest[:3]):
        return ABRIDGED
    if not rest.strip() or error.msg.startswith("Unterminated"):
        return "invalid JSON: it is cut off"
    return f"invalid JSON: {error.msg.removesuffix(' at')} near {rest[:20]!r}"


def _bounded_text(source: Source, first_line: int) -> str:
    """The text, on which the limits are checked, since parsed JSON takes up to thirty times its size."""
    limits.require_size(source.size, limits.MAX_TERM_TEXT_BYTES, "JSON", source.place)
    parts, containers, labels, values = [], 0, 0, 0
    for _, block in blocks(source, first_line):
        parts.append(block)
        containers += sum(map(block.count, "[{("))
        values += block.count(",")
        labels += sum(map(block.encode("ascii", "replace").translate(_SHAPES).count, _TERM_ENDS))
        limits.require_terms(labels, source.place)
        if containers > limits.MAX_JSON_CONTAINERS or values > limits.MAX_JSON_VALUES:
            raise source.fault(
                f"the nesting or the number of terms is too great: the limit is "
                f"{limits.MAX_JSON_CONTAINERS:,} JSON objects and arrays, "
                f"and {limits.MAX_JSON_VALUES:,} values"
            )
    limits.require_memory(200 * containers + 60 * values, f"{source.place}: the parsed JSON")
    return "".join(parts)


def _decode(text: str) -> Any:
    decoder = json.JSONDecoder(object_pairs_hook=_object, parse_int=Whole)
    values, position = [], 0
    while (gap := _BETWEEN_VALUES.match(text, position)) and gap.end() < len(text):
        value, position = decoder.raw_decode(text, gap.end())
        values.append(value)
    return values[0] if len(values) == 1 else values


def _strict(token: re.Match[str]) -> str:
    """A token in JSON's own spelling, on the same lines. A number that JSON lacks becomes a string."""
    text = token[0]
    match token.lastgroup:
        case "single":
            return f'"{token["single"]}"'
        case "key":
            return f'"{text}"'
        case "qiskit":
            return '{"labels":'
        case "coeffs" | "closed":  # NumPy pads within a complex number.
            numbers = _LOOSE.sub(_strict, token["coeffs"].replace(" ", ""))
            return f'"coeffs":[{numbers}' + ("]}" if token["closed"] else "")
        case "comment" | "naming":
            return " " + "\n" * text.count("\n")
        case "number" | "wrapped" if is_number(text) and not _STRICT_NUMBER.fullmatch(text):
            # 000 is the tail of 1,000 more often than it is a number.
            return text if re.fullmatch(REAL, text) and re.match("0[0-9]", text) else f'"{text}"'
        case "round" | "word":
            return _SPELLINGS[text]
    return text
