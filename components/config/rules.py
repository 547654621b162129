"""Checking one setting, whether it comes from Python, a config file or a flag's text."""

import difflib
import math
import numbers
import re
from collections.abc import Callable, Collection
from decimal import Decimal
from typing import Any, TypeAlias

from diamond_sim.components.errors import ConfigError

# Returns the value in its usual type, or raises a ValueError that says what was expected.
Rule: TypeAlias = Callable[[Any], Any]

LARGEST_NUMBER = 10**12
LARGEST_SIDE = 10**6


def apply_rule(key: str, value: Any, rule: Rule) -> Any:
    try:
        return rule(value)
    except ValueError as expected:
        raise ConfigError(f"{key} must be {expected}, not {value!r}") from None


def unknown_key(key: str, known: Collection[str]) -> ConfigError:
    nearest = difflib.get_close_matches(key, known, n=1, cutoff=0)[0]
    return ConfigError(f"unknown setting {key!r}; the nearest is {nearest!r}")


def one_of(choices: Collection[str]) -> Rule:
    def rule(value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return value

    return rule


def _as_number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan


def whole_number(least: int, most: int = LARGEST_NUMBER) -> Rule:
    def rule(value: Any) -> int:
        number = _as_number(value)
        if not (least <= number <= most and number.is_integer()):
            raise ValueError(f"a whole number from {least} to {most:,}")
        return int(number)

    return rule


def bytes_in(text: str) -> float:
    """The bytes of a size such as "800M", "1.5GB" or "8MiB", or NaN if it is none. Bits are refused."""
    if re.fullmatch(r"[\d.eE+ ]+([KMGT]i?b|(?i:[kmgt]?i?bits?))\s*", text):
        raise ValueError("in bytes, with a capital B, and not in bits")
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d{1,2})?) ?(?:([kmgt])(i?))?b?", text.strip().lower())
    if not match:
        return math.nan
    exponent = "kmgt".index(match[2]) + 1 if match[2] else 0
    return float(Decimal(match[1]) * (1024 if match[3] else 1000) ** exponent)


def size(value: Any) -> int:
    try:
        return int(whole_number(1)(bytes_in(value) if isinstance(value, str) else value))
    except ValueError as expected:
        raise ValueError(f"{expected}, or a size such as 8MiB") from None


def real_number(least: float) -> Rule:
    def rule(value: Any) -> float:
        number = _as_number(value)
        if not least <= number <= LARGEST_NUMBER:
            raise ValueError(f"a number from {least:g} to {LARGEST_NUMBER:g}")
        return number

    return rule


def switch(value: Any) -> bool:
    if isinstance(value, bool):
        return value
    if value in ("true", "false"):
        return bool(value == "true")
    raise ValueError("true or false")


def shape(spelling: str) -> Rule:
    """A pair such as "4x8" or (4, 8)."""

    def rule(value: Any) -> tuple[int, int]:
        sides = re.split("[xX×]", value) if isinstance(value, str) else value
        try:
            first, second = map(
                whole_number(1, LARGEST_SIDE), sides if isinstance(sides, list | tuple) else ()
            )
        except ValueError:
            raise ValueError(f"{spelling} with each from 1 to {LARGEST_SIDE:,}, such as 4x8") from None
        return first, second

    return rule


def or_words(words: tuple[str, ...], rule: Rule) -> Rule:
    """A rule that also allows these words, as they are."""

    def wider_rule(value: Any) -> Any:
        try:
            return value if isinstance(value, str) and value in words else rule(value)
        except ValueError as expected:
            raise ValueError(f"{', '.join(words)} or {expected}") from None

    return wider_rule


def or_unset(word: str, rule: Rule) -> Rule:
    """A rule that also allows None, which files and flags spell as `word`."""

    def optional_rule(value: Any) -> Any:
        if value is None or (isinstance(value, str) and value == word):
            return None
        try:
            return rule(value)
        except ValueError as expected:
            raise ValueError(f"{expected} (or {word})") from None

    return optional_rule
