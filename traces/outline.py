"""Reading a cycle without the DPEs' indices and values. They are most of the text, and a screen shows few."""

import re
from collections.abc import Iterable

from diamond_sim.traces.codes import code_pattern
from diamond_sim.traces.source import ChangeReader


class OutlineReader:
    """Reads every one-bit wire, and of the other signals those with the `wanted` codes."""

    def __init__(self, changes: ChangeReader, wanted: Iterable[str]) -> None:
        self._changes = changes
        self._lines = re.compile(rf"\n([01].++|[br]\S++ {code_pattern(wanted)}(?=\n|\Z))")
        self._dumped_lines: set[str] = set()
        self._dumped_values: dict[str, str] = {}

    def read(self, text: str) -> dict[str, str]:
        """The last values in `text`, which starts with a dump of all values."""
        dump, _, changes = text.partition("\n$end")
        lines = set(self._lines.findall(dump))
        if len(lines) != len(self._dumped_lines):
            self._dumped_lines, self._dumped_values = set(), {}
        # Few wires differ from one dump to another, and vcdvcd takes a microsecond for each line.
        self._dumped_values |= self._changes.read("\n".join(lines - self._dumped_lines))
        self._dumped_lines = lines
        return self._dumped_values | self._changes.read("\n".join(self._lines.findall(changes)))
