"""Reaching a Dask cluster, and working on it.

No data is scattered. The scheduler holds every input, so whatever a dead worker had can be made again.
"""

import logging
import pickle
import pkgutil
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.version import __version__

if TYPE_CHECKING:
    from distributed import Client, Future

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")
Call = TypeVar("Call", bound=Callable[[], Any])

CONNECT_SECONDS = 4
WORKER_SECONDS = 20
_REPLY_SECONDS = 30
_LOOK_SECONDS = 1.0
# Enough to hide the round trip to the scheduler.
_CALLS_FOR_EACH_THREAD = 3


class WorkerDied(NamedTuple):
    """Stands for the answer of a call that no worker survived."""

    reason: str


class Cluster:
    def __init__(self, client: "Client", address: str) -> None:
        self._client = client
        self._address = address
        self._threads = 0
        self._looked_at = 0.0

    def work_through(self, queue: deque[Call]) -> Generator[tuple[Call, Any], None, None]:
        """Each call of the queue with its answer, as they finish. The caller may add calls on the way."""
        running: dict[Future, Call] = {}
        finished: SimpleQueue[Future] = SimpleQueue()
        while queue or running:
            while queue and len(running) < _CALLS_FOR_EACH_THREAD * self._threads:
                call = queue.popleft()
                running[self._start(finished, _call_pickled, pickle.dumps(call))] = call
            future, answer = self._next_answer(finished)
            yield running.pop(future), answer

    def map(
        self, function: Callable[[Shared, Item], Answer], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Answer]:
        """`function(shared, item)` for each item, in order. Every worker gets `shared` once."""
        everywhere = self._submit(pickle.loads, pickle.dumps(shared))
        finished: SimpleQueue[Future] = SimpleQueue()
        waiting = deque(self._start(finished, function, everywhere, item) for item in items)
        answers: dict[Future, Any] = {}
        while waiting:
            while waiting[0] not in answers:
                future, answer = self._next_answer(finished)
                if isinstance(answer, WorkerDied):
                    raise self._error(f"lost the work: {answer.reason}")
                answers[future] = answer
            yield answers.pop(waiting.popleft())

    def wait_for_workers(self) -> None:
        deadline = time.monotonic() + WORKER_SECONDS
        while True:
            with self._contact():
                self._threads = sum(self._ask("ncores").values())
            self._looked_at = time.monotonic()
            if self._threads:
                return
            if self._looked_at > deadline:
                raise self._error(f"has had no worker for {WORKER_SECONDS} seconds; start `dask worker`")
            time.sleep(_LOOK_SECONDS / 4)

    def require_same_release(self) -> None:
        """Another release could give other figures. The probe itself needs nothing of this package."""
        probe = (pkgutil.resolve_name, "diamond_sim:__version__")
        with self._contact():
            try:
                found = {"its scheduler": self._client.run_on_scheduler(*probe)}
            except ImportError as error:
                found = {"its scheduler": error}
            workers = self._client.run(*probe, on_error="return")
        found |= {f"the worker {address}": release for address, release in workers.items()}
        for who, release in found.items():
            if isinstance(release, ImportError | str) and release != __version__:
                has = f"has {release}" if isinstance(release, str) else "cannot import it"
                raise self._error(f"needs diamond-sim {__version__} everywhere, but {who} {has}")

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> "Future":
        with self._contact(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, pure=False)

    def _start(
        self, finished: "SimpleQueue[Future]", function: Callable[..., Any], *arguments: Any
    ) -> "Future":
        future = self._submit(function, *arguments)
        future.add_done_callback(finished.put)
        return future

    def _next_answer(self, finished: "SimpleQueue[Future]") -> tuple["Future", Any]:
        """Dask would wait for ever on a cluster without workers, so this looks at it now and then."""
        from distributed import KilledWorker

        patience: float = CONNECT_SECONDS
        while True:
            if time.monotonic() > self._looked_at + _LOOK_SECONDS:
                self.wait_for_workers()
            try:
                future = finished.get(timeout=_LOOK_SECONDS)
            except Empty:
                continue
            with self._contact():
                try:
                    return future, future.result(timeout=patience)
                except KilledWorker:
                    return future, WorkerDied(
                        "every Dask worker that took it died, perhaps for lack of memory"
                    )
                except (
                    TimeoutError
                ):  # The link is slow, or the answer died with its worker and is made again.
                    patience *= 2
                    future.add_done_callback(finished.put)

    def _ask(self, question: str) -> Any:
        return self._client.sync(getattr(self._client.scheduler, question), callback_timeout=_REPLY_SECONDS)

    @contextmanager
    def _contact(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # A client that has lost its scheduler fails in many ways.
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise self._error("stopped answering") from None

    def _error(self, what: str) -> UsageError:
        return UsageError(f"the Dask cluster at {self._address} {what}")


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """A cluster that has at least one worker."""
    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask: pip install 'diamond-sim[dask]'") from None
    _check_address(address)
    # The client's logger has a level of its own.
    with _silenced("distributed"), _silenced("distributed.client"):
        client = _reach(Client, address)
        try:
            cluster = Cluster(client, address)
            cluster.wait_for_workers()
            cluster.require_same_release()
            yield cluster
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_SECONDS)


def map_on_cluster(
    address: str, function: Callable[[Shared, Item], Answer], shared: Shared, items: Iterable[Item]
) -> Iterator[Answer]:
    """`Cluster.map`, with a connection of its own."""
    with connect(address) as cluster:
        yield from cluster.map(function, shared, items)


def _check_address(address: str) -> None:
    """Without one, Dask would start a cluster of its own."""
    from distributed.comm import get_address_host_port

    with suppress(ValueError, TypeError):
        if str(address).startswith("inproc://") or 0 < get_address_host_port(address)[1] < 2**16:
            return
    raise UsageError(
        f"the scheduler must be an address with a port number, such as tcp://127.0.0.1:8786, not {address!r}"
    )


def _reach(client_class: type["Client"], address: str) -> "Client":
    """In a thread, since Dask's timeout does not cover a port that takes the call and then says nothing."""
    outcomes: SimpleQueue[Client | Exception] = SimpleQueue()

    def attempt() -> None:
        # A half-built client would hang at exit, so it is made in two steps to have it at hand to close.
        client = client_class.__new__(client_class)
        try:
            client_class.__init__(client, address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # A bad address or another server on the port fails in many ways.
            with suppress(Exception):
                client.close()
            outcomes.put(error)
        else:
            outcomes.put(client)

    threading.Thread(target=attempt, daemon=True).start()
    try:
        outcome = outcomes.get(timeout=CONNECT_SECONDS + 1)
    except Empty:
        outcome = TimeoutError("it does not answer as one")
    if isinstance(outcome, Exception):
        raise UsageError(f"cannot reach a Dask scheduler at {address}: {outcome}")
    return outcome


def _call_pickled(call: bytes) -> Any:
    """Pickled, since Dask would otherwise search the call's fields for futures."""
    return pickle.loads(call)()


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    """Dask logs a traceback for each failure that it also raises."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
