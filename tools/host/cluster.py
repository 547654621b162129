"""Working through calls on a Dask cluster.

No data is scattered. The scheduler holds every input, so whatever a dead worker had can be made again.
"""

import logging
import operator
import pickle
import pkgutil
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager, suppress
from functools import partial, reduce
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar

from diamond_sim.tools.host import release
from diamond_sim.tools.host.errors import UsageError, WorkerDied
from diamond_sim.tools.host.terminal import tell
from diamond_sim.tools.host.version import __version__

if TYPE_CHECKING:
    from distributed import Client, Future

Call = TypeVar("Call", bound=Callable[..., Any])

CONNECT_SECONDS = 4
WORKER_SECONDS = 20
_MANAGED_PATIENCE = 90
_REPLY_SECONDS = 30
_LOOK_SECONDS = 1.0
# Enough to hide the round trip to the scheduler.
_CALLS_FOR_EACH_THREAD = 3


class Cluster:
    """A Dask cluster. It gets work before it has workers, since an adaptive one grows only for that."""

    def __init__(self, client: "Client", address: str) -> None:
        self._client = client
        self._name = f"the Dask cluster at {address}"
        self._key_prefix = f"diamond_sim-{uuid.uuid4().hex}"
        self._said: set[str] = set()
        self._threads = 0
        self._moved_at = time.monotonic()

    def work_through(self, queue: deque[Call], *shared: Any) -> Generator[tuple[Call, Any], None, None]:
        """Each call of the queue with its answer, as they finish. The caller may add calls on the way.

        Each call is given the `shared` arguments, which a worker gets only once.
        """
        arguments = [self._submit(partial(operator.getitem, shared, place)) for place in range(len(shared))]
        sent: dict[Future, Call] = {}
        finished: SimpleQueue[Future] = SimpleQueue()
        patience: float = CONNECT_SECONDS
        self._moved_at = next_look = time.monotonic()
        while queue or sent:
            if time.monotonic() >= next_look:
                stuck = self._look()
                for future in [future for future in sent if future.key in stuck]:
                    queue.appendleft(sent.pop(future))
                    self._ask(future.cancel)
                next_look = time.monotonic() + _LOOK_SECONDS
            while queue and len(sent) < _CALLS_FOR_EACH_THREAD * max(1, self._threads):
                future = self._submit(queue[0], *arguments)
                sent[future] = queue.popleft()
                future.add_done_callback(finished.put)
            try:
                if (future := finished.get(timeout=_LOOK_SECONDS)) not in sent:
                    continue
                answer = self._answer(future, patience)
            except Empty:
                continue
            except TimeoutError:  # The link is slow, or the answer died with its worker and is made again.
                patience *= 2
                future.add_done_callback(finished.put)
                continue
            patience, self._moved_at = CONNECT_SECONDS, time.monotonic()
            yield sent.pop(future), answer

    def _submit(self, call: Callable[..., Any], *arguments: "Future") -> "Future":
        """Send `call_on_release(order)` in the standard library's terms, which any process can unpickle."""
        order = [__version__, release.CODE, pickle.dumps(call), *arguments]
        steps, key = [f"{release.__name__}:call_on_release", order], f"{self._key_prefix}-{uuid.uuid4().hex}"
        with self._contact(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(reduce, operator.call, steps, pkgutil.resolve_name, key=key)

    def _answer(self, future: "Future", seconds: float) -> Any:
        from distributed import KilledWorker

        with self._contact(TimeoutError):
            if (error := future.exception(seconds)) is None:
                return future.result(seconds)
        if isinstance(error, KilledWorker):
            return WorkerDied("every Dask worker that took it died, perhaps for lack of memory")
        if isinstance(error, ImportError | AttributeError):
            ours = f"diamond-sim {__version__} with the code {release.CODE}"
            raise UsageError(
                f"{self._name} needs {ours} on every worker, but {self._stranger()} says: {error}"
            )
        raise error

    def _stranger(self) -> str:
        """Name a worker of another release, if the scheduler lets us ask."""
        with suppress(UsageError, StopIteration):
            codes = self._ask(
                self._client.run, pkgutil.resolve_name, f"{release.__name__}:CODE", on_error="return"
            )
            return next(worker for worker, code in codes.items() if code != release.CODE)
        return "one"

    def _look(self) -> set[Any]:
        """Give the keys of our calls that wait on paused workers, and give up if nothing has moved for long.

        Dask would wait for ever, and in silence, for a worker that is missing or paused.
        """
        workers = self._ask(self._client.scheduler_info, n_workers=-1)["workers"]
        paused = sorted(worker for worker, about in workers.items() if about["status"] == "paused")
        self._threads = sum(about["nthreads"] for about in workers.values() if about["status"] == "running")
        started, waiting = self._held_by(paused) if paused else (set(), set())
        pause = f"has paused the worker {', '.join(paused)}, as Dask does when memory runs short"
        if waiting:
            self._warn_once(f"{pause}; its work goes to the others")
        if started or (self._threads and not waiting):
            self._moved_at = time.monotonic()
        elif (idle_seconds := time.monotonic() - self._moved_at) > WORKER_SECONDS:
            if paused:
                raise UsageError(
                    f"{self._name} has done no work for {WORKER_SECONDS} seconds, since it {pause}; "
                    "restart it with a higher --memory-limit"
                )
            # A cluster manager registers itself, and may have asked a batch queue for workers.
            is_managed = self._ask(self._client.get_metadata, "cluster-manager-info", None)
            patience = WORKER_SECONDS * (_MANAGED_PATIENCE if is_managed else 1)
            if idle_seconds > patience:
                raise UsageError(
                    f"{self._name} has had no worker for {patience} seconds; start `dask worker`"
                )
            self._warn_once(f"has no worker yet; its manager gets {patience / 60:.0f} minutes to start one")
        return waiting

    def _held_by(self, paused: list[str]) -> tuple[set[Any], set[Any]]:
        """The keys of our calls that these workers have started, and of those that wait there."""
        with self._contact(), suppress(OSError, KeyError):  # One has died, and Dask hands its calls on.
            given = _within(_REPLY_SECONDS, self._client.processing, paused).values()
            held = {key for keys in given for key in keys if str(key).startswith(self._key_prefix)}
            stacks = _within(_REPLY_SECONDS, self._client.call_stack, keys=list(held)).values()
            started = held & {key for keys in stacks for key in keys}
            return started, held - started
        return set(), set()

    def _warn_once(self, what: str) -> None:
        if what not in self._said:
            self._said.add(what)
            tell(f"warning: {self._name} {what}")

    def _ask(self, question: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        with self._contact():
            return _within(_REPLY_SECONDS, question, *arguments, **keywords)

    @contextmanager
    def _contact(self, *expected: type[Exception]) -> Iterator[None]:
        """Turn the many ways in which a client fails into one message."""
        try:
            yield
        except Exception as error:
            if isinstance(error, expected):
                raise
            is_lost = self._client.status != "running" or isinstance(error, futures.CancelledError | OSError)
            what = "stopped answering" if is_lost else f"refused a request: {error}"
            raise UsageError(f"{self._name} {what}") from None


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError(
            "--scheduler needs Dask: run pip install '.[dask]' in diamond-sim's folder"
        ) from None
    _check_address(address)
    with ExitStack() as stack:
        # Dask logs a traceback for each failure that it also raises.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        client = _reach(Client, address)
        try:
            yield Cluster(client, address)
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_SECONDS)


def _reach(kind: type["Client"], address: str) -> "Client":
    # A half-built client would hang at exit, so it is made in two steps to have it at hand to close.
    client = kind.__new__(kind)
    try:
        _within(
            CONNECT_SECONDS + 1, kind.__init__, client, address, timeout=CONNECT_SECONDS, set_as_default=False
        )
    except Exception as error:  # A bad address or another server on the port fails in many ways.
        with suppress(Exception):
            _within(1, client.close)
        raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    return client


def map_on_cluster(
    address: str, function: Callable[..., Any], shared: Any, items: Iterable[Any]
) -> Iterator[Any]:
    """`function(shared, item)` for each item, in order."""
    calls = [partial(_with_item, function, item) for item in items]
    answers: dict[Any, Any] = {}
    with connect(address) as cluster:
        finished = cluster.work_through(deque(calls), shared)
        for due in calls:
            while due not in answers:
                call, answer = next(finished)
                if isinstance(answer, WorkerDied):
                    raise UsageError(f"the Dask cluster at {address} lost the work: {answer.reason}")
                answers[call] = answer
            yield answers.pop(due)


def _with_item(function: Callable[..., Any], item: Any, shared: Any) -> Any:
    return function(shared, item)


def _check_address(address: str) -> None:
    """Refuse what is no address, since Dask might then start a cluster of its own."""
    from distributed.comm import get_address_host_port

    with suppress(ValueError, TypeError):
        if str(address).startswith("inproc://") or 0 < get_address_host_port(address)[1] < 2**16:
            return
    raise UsageError(
        f"the scheduler must be an address with a port number, such as tcp://127.0.0.1:8786, not {address!r}"
    )


def _within(seconds: float, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Call with a deadline. Dask has none for a peer that takes the call and then says nothing."""
    outcome: futures.Future[Any] = futures.Future()

    def attempt() -> None:
        try:
            outcome.set_result(function(*arguments, **keywords))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    if not futures.wait([outcome], seconds).done:
        raise TimeoutError("it does not answer")
    return outcome.result()
