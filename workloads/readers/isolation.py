"""Reading in a child process, since the compiled readers of HDF5 and MATLAB can crash or hang on damage."""

import faulthandler
import multiprocessing
import os
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import psutil
from loky.backend import get_context

from diamond_sim.workloads.children import starting_children
from diamond_sim.workloads.errors import WorkloadError

_SLOWEST_BYTES_PER_SECOND = 1_000_000
_IDLE_SECONDS = 5

# A child takes a second to start, so one that has met no damage waits a little for the next request.
_idle: dict[int, tuple[Any, Connection]] = {}  # By its parent, since a fork inherits this.


def isolated(read: Callable[[], Any], what: str, spare_bytes: int) -> Any:
    """What `read` returns in a process that may take `spare_bytes`. `what` names the file in messages."""
    child, link = _woken() or _started()
    try:
        link.send((read, what, spare_bytes))
        if isinstance(answer := link.recv(), WorkloadError):
            raise answer
    except BaseException as error:
        child.terminate()
        child.join()
        link.close()
        if isinstance(error, EOFError | ConnectionError):
            raise WorkloadError(f"{what} is damaged: its reader crashed or hung on it") from None
        raise
    _idle[os.getpid()] = child, link
    return answer


def _woken() -> tuple[Any, Connection] | None:
    with suppress(KeyError, EOFError, ConnectionError):
        child, link = _idle.pop(os.getpid())
        link.send(None)
        link.recv()
        return child, link
    return None


def _started() -> tuple[Any, Connection]:
    link, childs_link = multiprocessing.Pipe()
    child = get_context("loky").Process(target=_serve, args=(childs_link,), daemon=True)
    with childs_link, starting_children():
        child.start()
    return child, link


def rewind_watchdog(seconds: float, size: int = 0) -> None:
    """End this child unless it calls this again in time. Reading `size` bytes earns it more."""
    faulthandler.dump_traceback_later(seconds + size / _SLOWEST_BYTES_PER_SECOND, exit=True)


def _serve(link: Connection) -> None:
    for stream in (1, 2):  # The parent gives the one message.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    while True:
        _answer(link, *link.recv())
        faulthandler.cancel_dump_traceback_later()
        if not link.poll(_IDLE_SECONDS):
            return
        link.send(link.recv())  # The parent now knows that this child will wait for its request.


def _answer(link: Connection, read: Callable[[], Any], what: str, spare_bytes: int) -> None:
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        process.rlimit(psutil.RLIMIT_CORE, (0, 0))
        _, hard = process.rlimit(psutil.RLIMIT_AS)
        wanted = process.memory_info().vms + spare_bytes
        process.rlimit(psutil.RLIMIT_AS, (wanted if hard < 0 else min(wanted, hard), hard))
    try:
        link.send(read())
    except WorkloadError as error:
        link.send(WorkloadError(str(error)))
    except Exception as error:  # The libraries turn damage into many kinds of exception.
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        link.send(WorkloadError(f"{what} is damaged or cut off, or too large: {cause}"))
