"""Reading in a child process. On a damaged file, the compiled readers of HDF5 and MATLAB can crash or hang.

The child takes one JSON request on standard input. It answers with a line of JSON, in which each array is
replaced by its type, shape and position, and then with the arrays' bytes. Nothing is pickled.
"""

import faulthandler
import json
import math
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import psutil

from diamond_sim.workloads.errors import WorkloadError

_ARRAY = "array of"


def ask(worker: str, form: str, place: str, spare_bytes: int, **request: Any) -> Any:
    """The answer of the module `worker`, which may take `spare_bytes` to read a file of this `form`."""
    done = subprocess.run(
        [sys.executable, "-P", "-m", f"{__package__}.{worker}"],
        input=json.dumps([form, spare_bytes, {"place": place, **request}]).encode(),
        capture_output=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if last_words.startswith(("ImportError", "ModuleNotFoundError")):
            raise WorkloadError(f"{place}: reading {form} needs a library that is missing: {last_words}")
        raise WorkloadError(f"{place}: the {form} file is damaged: its reader crashed or hung on it")
    start = done.stdout.index(b"\n") + 1

    def with_arrays(node: dict[str, Any]) -> Any:
        if _ARRAY not in node:
            return node
        dtype, shape, offset = node[_ARRAY]
        return np.frombuffer(done.stdout, dtype, math.prod(shape), start + offset).reshape(shape)

    reply = json.loads(done.stdout[:start], object_hook=with_arrays)
    if "error" in reply:
        raise WorkloadError(reply["error"])
    return reply["answer"]


def rewind_watchdog(seconds: float) -> None:
    """The child ends itself unless it calls this again in time."""
    faulthandler.dump_traceback_later(seconds, exit=True)


def serve(answer: Callable[..., Any]) -> None:
    """The child's main program."""
    form, spare_bytes, request = json.load(sys.stdin)
    _bound_resources(spare_bytes)
    try:
        reply = {"answer": answer(**request)}
    except WorkloadError as error:
        reply = {"error": str(error)}
    except Exception as error:  # The libraries turn damage into many kinds of exception.
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        reply = {"error": f"{request['place']}: the {form} file is damaged or cut off, or too large: {cause}"}
    faulthandler.cancel_dump_traceback_later()
    _send(reply)


def _bound_resources(spare_bytes: int) -> None:
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        process.rlimit(psutil.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, psutil.Error):  # The limit is lower already.
            process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + spare_bytes,) * 2)


def _send(reply: dict[str, Any]) -> None:
    arrays: list[np.ndarray] = []
    offset = 0

    def described(array: np.ndarray) -> dict[str, Any]:
        nonlocal offset
        arrays.append(array)
        offset += array.nbytes
        return {_ARRAY: [array.dtype.str, array.shape, offset - array.nbytes]}

    line = json.dumps(reply, default=described)
    sys.stdout.buffer.write(f"{line}\n".encode())
    for array in arrays:
        sys.stdout.buffer.write(array.ravel().data)
