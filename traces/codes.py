"""Recognising a trace's identifier codes in its text."""

import re
from collections import defaultdict
from collections.abc import Iterable

# Four characters name 78 million signals.
LONGEST_CODE = 8


def code_pattern(codes: Iterable[str]) -> str:
    """Matches exactly these codes. They are numbered in order, so it is far faster than a list of them."""
    rests_after: dict[str, set[str]] = defaultdict(set)
    for code in codes:
        rests_after[code[:1]].add(code[1:])
    may_end = rests_after.pop("", None) is not None
    letters_before: dict[frozenset[str], str] = defaultdict(str)
    for letter, rests in rests_after.items():
        letters_before[frozenset(rests)] += letter
    choices = [f"[{re.escape(letters)}]{code_pattern(rests)}" for rests, letters in letters_before.items()]
    return f"(?:{'|'.join(choices + [''] * may_end)})" if choices else ""
