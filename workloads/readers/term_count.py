"""A quick count of the Pauli terms in text, to refuse too many without parsing them."""

import re
from collections.abc import Iterable

from diamond_sim.workloads import limits

# P is a Pauli letter, w any other part of a word, and / a line end or a sign.
_SHAPE_CLASSES = (("[IXYZixyz]", "P"), (r"[\w(]", "w"), (r"[-+\n]", "/"), (".", " "))
_SHAPES = "".join(
    next(shape for pattern, shape in _SHAPE_CLASSES if re.match(pattern, chr(byte))) for byte in range(256)
).encode()
_TERM_ENDS = (b"P ", b"P/", b"Pw/", b"Pww/", b"Pw /", b"Pww /")
_NOT_CAPITAL_OR_LINE_END = bytes(set(range(256)) - set(b"IXYZ\n"))


def require_few_terms(texts: Iterable[str], place: str) -> None:
    """Brackets, labels, and lines with a capital Pauli letter each give a count. The largest is taken."""
    brackets = labels = lines = 0
    for text in texts:
        brackets += text.count("[")
        encoded = text.encode("ascii", "replace")
        labels += sum(map(encoded.translate(_SHAPES).count, _TERM_ENDS))
        lines += encoded.translate(_SHAPES, _NOT_CAPITAL_OR_LINE_END).count(b"P/")
        limits.require_terms(max(brackets, labels, lines), place)
