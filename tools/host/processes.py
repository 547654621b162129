"""Working through tasks on local processes.

multiprocessing's pools either fork, which is unsafe beside threads, or import the caller's script again,
which needs a `__main__` guard. And one dead worker breaks them whole.
"""

import os
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Generator
from contextlib import suppress
from multiprocessing.connection import Pipe, wait
from typing import Any, TypeVar, cast

from diamond_sim.components.errors import ToolError
from diamond_sim.tools.host.cluster import WorkerDied

Call = TypeVar("Call", bound=Callable[[], Any])


class _Worker:
    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        # The workers fill the cores already.
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=environment,
                pass_fds=[theirs.fileno()],
                # Ctrl-C is for the sweep alone, and the worker's group then holds just its own children.
                start_new_session=True,
            )

    def fileno(self) -> int:
        return self.connection.fileno()

    def stop(self) -> int:
        """Gives the exit status. The group is signalled before the wait, while its id is still ours."""
        if self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self.connection.close()
        return self._process.wait()


def work_locally(most_workers: int, queue: deque[Call]) -> Generator[tuple[Call, Any], None, None]:
    """Each call of the queue with its answer, as they finish. The caller may add calls on the way.

    A call whose worker dies is made once more. If that worker dies too, its answer is a `WorkerDied`.
    """
    workers: list[_Worker] = []
    busy: dict[Any, Call] = {}
    repeated: set[Call] = set()
    try:
        while queue or busy:
            while queue and len(busy) < most_workers:
                if len(workers) == len(busy):
                    workers.append(_Worker())
                worker = next(worker for worker in workers if worker not in busy)
                busy[worker] = queue.popleft()
                with suppress(OSError):  # A dead worker shows when its answer is read.
                    worker.connection.send(busy[worker])
            worker = cast(_Worker, wait(list(busy))[0])
            call = busy.pop(worker)
            try:
                answer = worker.connection.recv()
            except (EOFError, OSError):
                workers.remove(worker)
                answer = _death(worker.stop())
                if call not in repeated:
                    repeated.add(call)
                    queue.appendleft(call)
                    continue
            yield call, answer
    finally:
        for worker in workers:
            worker.stop()


def _death(status: int) -> WorkerDied:
    if status > 0:  # Tasks catch their own errors, so no other task would fare better.
        raise ToolError(f"a worker process, {sys.executable}, cannot run diamond-sim: exit status {status}")
    hint = ", as happens when memory runs out" if status == -signal.SIGKILL else ""
    return WorkerDied(f"its worker process died twice, of signal {-status}{hint}")
