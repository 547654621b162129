"""Printing: JSON for programs, rich text for people, and users' text kept as text."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from contextvars import ContextVar
from itertools import islice
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from rich.console import Console

_json_stream: ContextVar[TextIO | None] = ContextVar("json_stream", default=None)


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
    """Print a report piece by piece, since it may list a million products."""
    pieces = json.JSONEncoder(indent=2, allow_nan=False).iterencode(report)
    while text := "".join(islice(pieces, 10_000)):
        print(text, end="", file=_json_stream.get())
    print(file=_json_stream.get())


@contextmanager
def only_json_on_stdout(*, owns_process: bool) -> Iterator[None]:
    """Send all but `print_json` to standard error.

    If the process is ours, that holds until it ends, and also for compiled code and for other programs.
    """
    with ExitStack() as stack:
        stream = sys.stdout
        if owns_process and sys.stdout and sys.stderr:
            stream = stack.enter_context(open(os.dup(1), "w"))
            os.dup2(2, 1)
        stack.callback(_json_stream.reset, _json_stream.set(stream))
        stack.enter_context(redirect_stdout(sys.stderr))
        yield


def tell(message: str) -> None:
    """Say one line on standard error, which leaves standard output to the report."""
    print(f"diamond-sim: {printable(message)}", file=sys.stderr, flush=True)
