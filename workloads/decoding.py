"""The one place where a file's bytes become text: for workloads, configs and traces."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO


@contextmanager
def decoded(stream: IO[bytes], errors: str = "replace") -> Iterator[IO[str]]:
    """A seekable stream from its start, as UTF-8, UTF-16 or UTF-32 text whose lines end in LF."""
    stream.seek(0)
    start = stream.read(4)
    stream.seek(0)
    text = io.TextIOWrapper(stream, json.detect_encoding(start), errors)
    try:
        yield text
    finally:
        if not stream.closed:
            text.detach()  # Or it would close the stream, which is the caller's.
