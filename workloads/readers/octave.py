"""Octave's own text format. Its headers look like comments, so one full matrix reads as a table."""

import re

from diamond_sim.workloads.readers.source import Source
from diamond_sim.workloads.readers.text import blocks

OWN_FORMAT = "is in Octave's own format; save it with -v7"

_VARIABLE = re.compile(r"^# type: ([a-z][\w ]*)\n(# (?:rows|ndims|nnz|size|length|elements|base)\b.*)?", re.M)
_FULL_MATRIX = re.compile(r"(?:global )?(?:float |bool |u?int[0-9]+ )?(?:complex )?matrix")


def is_octave_table(source: Source, *, may_be_column: bool = False) -> bool:
    """Whether Octave saved this text. It is refused unless its only numbers are one full matrix, by rows."""
    if not any(layout for _, layout in _VARIABLE.findall(next(blocks(source), (0, ""))[1], 0, 100_000)):
        return False
    variables = [
        (kind, layout)
        for _, block in blocks(source)
        for kind, layout in _VARIABLE.findall(block)
        if not kind.endswith(("string", "cell")) and layout != "# rows: 0"
    ]
    kind, layout = variables[0] if len(variables) == 1 else ("", "")
    # Under "ndims" the entries stand one to a line, by columns.
    if not _FULL_MATRIX.fullmatch(kind) or ("ndims" in layout and not may_be_column):
        raise source.fault(OWN_FORMAT)
    return True
