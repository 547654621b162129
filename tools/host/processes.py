"""Working through calls on local processes. They are loky's, since those need no `__main__` guard."""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, suppress
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from loky import ProcessPoolExecutor

from diamond_sim.tools.host.errors import WorkerDied
from diamond_sim.workloads.children import starting_children

Call = TypeVar("Call", bound=Callable[[], Any])

_WORKER_ENVIRONMENT = {
    # The workers fill the cores already.
    "OPENBLAS_NUM_THREADS": "1",
    # loky would take a large workload for a leak.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}
_STARTING = threading.Lock()


def work_locally(most_workers: int, queue: deque[Call]) -> Generator[tuple[Call, Any], None, None]:
    """Each call of the queue with its answer, as they finish. The caller may add calls on the way.

    A call whose worker dies is made once more, and after a second death its answer is a `WorkerDied`.
    Each worker is a pool of its own, since one death breaks a whole pool.
    """
    idle: list[ProcessPoolExecutor] = []
    busy: dict[Future[Any], tuple[ProcessPoolExecutor, Call]] = {}
    repeated: set[Call] = set()
    with ExitStack() as pools:
        while queue or busy:
            while queue and len(busy) < most_workers:
                pool = idle.pop() if idle else _start_worker(pools)
                with suppress(BrokenExecutor):  # It has died while it was idle.
                    future = pool.submit(queue[0])
                    busy[future] = pool, queue.popleft()
            future = wait(busy, return_when=FIRST_COMPLETED).done.pop()
            pool, call = busy.pop(future)
            if not isinstance(future.exception(), BrokenExecutor):
                idle.append(pool)
                yield call, future.result()
            elif call in repeated:
                yield call, WorkerDied("its worker process died twice, perhaps for lack of memory")
            else:
                repeated.add(call)
                queue.appendleft(call)


def _start_worker(pools: ExitStack) -> ProcessPoolExecutor:
    with _STARTING, starting_children(**_WORKER_ENVIRONMENT):
        pool = ProcessPoolExecutor(1, initializer=_become_a_worker_of, initargs=(os.getpid(),))
        pools.callback(pool.shutdown, kill_workers=True)
        # The worker inherits the blocked Ctrl-C. The tracker goes first, since its start unblocks it.
        resource_tracker.ensure_running()
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            pool.submit(os.getpid)  # The first call starts the process.
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
    return pool


def _become_a_worker_of(parent: int) -> None:
    """Leave standard output to the parent, and end with it, however it ends."""

    def end_with_the_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os.killpg(os.getpid(), signal.SIGKILL)

    os.setsid()
    threading.Thread(target=end_with_the_parent, daemon=True).start()
    sys.stdout = sys.stderr
    os.dup2(2, 1)
