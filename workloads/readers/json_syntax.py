"""JSON, also as people write it: with comments, single quotes, trailing commas, or a value on each line."""

import json
import re
from collections.abc import Iterable
from typing import Any

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.readers.numerals import REAL, is_number
from diamond_sim.workloads.readers.source import Source
from diamond_sim.workloads.readers.text import blocks, from_line

_LOOSE = re.compile(
    r"""(?P<string>"(?:[^"\\\n]++|\\.)*+"?)|'(?P<single>[^'"\\\n]*+)'"""
    r"|(?P<comment>(?:#|//|%|```)[^\n]*+|/\*(?s:.*?)(?:\*/|\Z))"
    r"|(?P<wrapped>(?:np\.\w{1,20})?\([-+0-9.][-+0-9.eEdDij ]*+\))"
    r"|(?P<number>[-+]?[0-9.][-+0-9.eEdDij]*+)|(?P<round>[()])|(?P<word>True|False|None)"
)
_TRAILING_COMMA = re.compile(r"""("(?:[^"\\\n]++|\\.)*+"?)|,(?=\s*+[\]}])""")
_STRICT_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_BETWEEN_VALUES = re.compile(r"[\s,;]*")
_SPELLINGS = {"(": "[", ")": "]", "True": "true", "False": "false", "None": "null"}
_CAPITALS = bytes(ord("P") if byte in b"IXYZ" else byte if byte != ord("P") else 0 for byte in range(256))


class Repeating(dict[str, Any]):
    """An object in which a key comes twice. Repeated terms add up, so every pair is kept."""

    pairs: list[tuple[str, Any]]


def pairs(node: dict[str, Any]) -> Iterable[tuple[str, Any]]:
    return node.pairs if isinstance(node, Repeating) else node.items()


def _object(items: list[tuple[str, Any]]) -> dict[str, Any]:
    plain = dict(items)
    if len(plain) == len(items):
        return plain
    repeating = Repeating(plain)
    repeating.pairs = items
    return repeating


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
        ended = error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated")
        cause = (
            "it is cut off"
            if ended
            else f"{error.msg.removesuffix(' at')} near {error.doc[error.pos :][:20]!r}"
        )
        raise WorkloadError(
            f"{source.place}:{first_line + error.lineno - 1}: invalid JSON: {cause}"
        ) from None


def _bounded_text(source: Source, first_line: int) -> str:
    """Parsed JSON takes up to thirty times its size, so the limits are checked on the text."""
    limits.require_size(source.size, limits.MAX_TERM_TEXT_BYTES, "JSON", source.place)
    parts, containers, labels, values = [], 0, 0, 0
    for _, block in from_line(blocks(source), first_line):
        parts.append(block)
        containers += sum(map(block.count, "[{("))
        values += block.count(",")
        labels += block.encode("ascii", "replace").translate(_CAPITALS).count(b'PP"')
        limits.require_terms(labels, source.place)
        if containers > limits.MAX_JSON_CONTAINERS:
            raise WorkloadError(
                f"{source.place}: the nesting or the number of terms is too great: the limit is "
                f"{limits.MAX_JSON_CONTAINERS:,} JSON objects and arrays"
            )
    limits.require_memory(200 * containers + 60 * values, f"{source.place}: the parsed JSON")
    return "".join(parts)


def _decode(text: str) -> Any:
    decoder = json.JSONDecoder(object_pairs_hook=_object, parse_int=float)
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
        case "comment":
            return " " + "\n" * text.count("\n")
        case "number" | "wrapped" if is_number(text) and not _STRICT_NUMBER.fullmatch(text):
            # 000 is the tail of 1,000 more often than it is a number.
            return text if re.fullmatch(REAL, text) and re.match("0[0-9]", text) else f'"{text}"'
        case "round" | "word":
            return _SPELLINGS[text]
    return text
