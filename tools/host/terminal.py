"""Printing: JSON for programs, rich text for people, and users' text kept as text."""

import json
import sys
from itertools import islice
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def console(**options: Any) -> "Console":
    """A console that reads no markup or emoji codes in strings. Style with `rich.text.Text`."""
    from rich.console import Console

    class PipeAwareConsole(Console):
        def on_broken_pipe(self) -> None:
            # rich would exit with status 1, which here means a failed check.
            raise BrokenPipeError

    return PipeAwareConsole(markup=False, emoji=False, highlight=False, **options)


def print_json(report: dict[str, Any]) -> None:
    """Piece by piece, since a report may list a million products."""
    pieces = json.JSONEncoder(indent=2, allow_nan=False).iterencode(report)
    while text := "".join(islice(pieces, 10_000)):
        print(text, end="")
    print()


def tell(message: str) -> None:
    """Say one line on standard error, which leaves standard output to the report."""
    print(f"diamond-sim: {printable(message)}", file=sys.stderr, flush=True)
