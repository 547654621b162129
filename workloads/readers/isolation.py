"""Reading in a child process. On a damaged file, the compiled readers of HDF5 and MATLAB can crash or hang."""

import faulthandler
import multiprocessing
import os
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import psutil
from loky.backend import get_context

from diamond_sim.workloads.errors import WorkloadError

_SLOWEST_BYTES_PER_SECOND = 1_000_000


def isolated(read: Callable[[], Any], what: str, spare_bytes: int) -> Any:
    """What `read` returns in a process that may take `spare_bytes`. `what` names the file in messages."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = get_context("loky").Process(target=_serve, args=(read, what, spare_bytes, sender))
    # A worker of Dask or of a pool is a daemon, which may have no child that outlives it. This one will not.
    parent = multiprocessing.current_process()
    was_daemon, parent.daemon = parent.daemon, False
    try:
        with sender:
            child.start()
        answer = receiver.recv()
    except EOFError:
        raise WorkloadError(f"{what} is damaged: its reader crashed or hung on it") from None
    finally:
        parent.daemon = was_daemon
        receiver.close()
        if child.pid:
            child.terminate()
            child.join()
    if isinstance(answer, WorkloadError):
        raise answer
    return answer


def rewind_watchdog(seconds: float, size: int = 0) -> None:
    """The child ends itself unless it calls this again in time. Reading `size` bytes earns it more."""
    faulthandler.dump_traceback_later(seconds + size / _SLOWEST_BYTES_PER_SECOND, exit=True)


def _serve(read: Callable[[], Any], what: str, spare_bytes: int, sender: Connection) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # The parent gives the one message.
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        process.rlimit(psutil.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, psutil.Error):  # The limit is lower already.
            process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + spare_bytes,) * 2)
    try:
        sender.send(read())
    except WorkloadError as error:
        sender.send(WorkloadError(str(error)))
    except Exception as error:  # The libraries turn damage into many kinds of exception.
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        sender.send(WorkloadError(f"{what} is damaged or cut off, or too large: {cause}"))
