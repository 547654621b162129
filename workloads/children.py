"""Starting a child process, for a reader or for a worker."""

import multiprocessing
import os
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def starting_children(**environment: str) -> Iterator[None]:
    """Let even a daemon, such as a worker of Dask, have children. They get these variables, if unset."""
    environment["PYTHONSAFEPATH"] = "1"  # A queue.py in the working folder must not hide a library.
    process = multiprocessing.current_process()
    was_daemon, added = process.daemon, environment.keys() - os.environ.keys()
    process.daemon = False
    os.environ.update({name: environment[name] for name in added})
    try:
        yield
    finally:
        process.daemon = was_daemon
        for name in added:
            os.environ.pop(name, None)
