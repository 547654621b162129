"""Reaching a Dask cluster, and working on it.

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
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial, reduce
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from diamond_sim.tools.host import release
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.terminal import tell
from diamond_sim.tools.host.version import __version__

if TYPE_CHECKING:
    from distributed import Client, Future

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")
Call = TypeVar("Call", bound=Callable[[], Any])

CONNECT_SECONDS = 4
WORKER_SECONDS = 20
_MANAGED_PATIENCE = 90
_WHY_PAUSED = "as Dask does when memory runs short"
_REPLY_SECONDS = 30
_LOOK_SECONDS = 1.0
# Enough to hide the round trip to the scheduler.
_CALLS_FOR_EACH_THREAD = 3


class WorkerDied(NamedTuple):
    """Stands for the answer of a call that no worker survived."""

    reason: str


class _Order(NamedTuple):
    """`ticket` is what the answer is given with."""

    ticket: Any
    pickled_function: bytes
    arguments: tuple[Any, ...] = ()


class Cluster:
    """Work is sent before any worker is there, since an adaptive cluster grows only for waiting work."""

    def __init__(self, client: "Client", address: str) -> None:
        self._client = client
        self._address = address
        self._orders: dict[Future, _Order] = {}
        self._finished: SimpleQueue[Future] = SimpleQueue()
        self._shared: list[Future] = []
        self._vetted: set[str] = set()
        self._said: set[str] = set()
        self._threads = 0
        self._looked_at = self._moved_at = time.monotonic()

    def work_through(self, queue: deque[Call]) -> Generator[tuple[Call, Any], None, None]:
        """Each call of the queue with its answer, as they finish. The caller may add calls on the way."""
        while queue or self._orders:
            while queue and len(self._orders) < _CALLS_FOR_EACH_THREAD * max(1, self._threads):
                call = queue.popleft()
                self._start(_Order(call, pickle.dumps(call)))
            yield self._next_answer()

    def map(
        self, function: Callable[[Shared, Item], Answer], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Answer]:
        """`function(shared, item)` for each item, in order. Every worker gets `shared` once."""
        self._shared = [self._submit(pickle.dumps(partial(_itself, shared)))]
        for place, item in enumerate(items):
            self._start(_Order(place, pickle.dumps(partial(_with_item, function, item)), (*self._shared,)))
        answers: dict[int, Any] = {}
        for due in range(len(self._orders)):
            while due not in answers:
                place, answer = self._next_answer()
                if isinstance(answer, WorkerDied):
                    raise self._error(f"lost the work: {answer.reason}")
                answers[place] = answer
            yield answers.pop(due)

    def require_same_release(self) -> None:
        """Of the scheduler, and of the workers that are there."""

        def on_scheduler(name: str) -> dict[str, Any]:
            try:
                return {"its scheduler": self._client.run_on_scheduler(pkgutil.resolve_name, name)}
            except (ImportError, AttributeError) as error:
                return {"its scheduler": error}

        with self._contact():
            self._require_release(on_scheduler)
            self._vet(list(self._ask("ncores")))
            self._threads = sum(self._ask("ncores_running").values())

    def _vet(self, workers: Collection[str]) -> None:
        """This names a worker of another release early. What keeps it from working is `call_on_release`."""

        def on_workers(name: str) -> dict[str, Any]:
            probe = partial(
                self._client.run, pkgutil.resolve_name, name, workers=list(workers), on_error="return"
            )
            found = self._client.sync(probe, callback_timeout=_REPLY_SECONDS)
            return {f"the worker {address}": answer for address, answer in found.items()}

        if workers:
            with suppress(TimeoutError):
                self._require_release(on_workers)
            self._vetted.update(workers)

    def _require_release(self, resolved: Callable[[str], dict[str, Any]]) -> None:
        for name, ours in ((release.VERSION_NAME, __version__), (release.CODE_NAME, release.CODE)):
            for who, theirs in resolved(name).items():
                # Any other error is that of a worker which has just left.
                if not isinstance(theirs, ImportError | AttributeError | str) or theirs == ours:
                    continue
                if name == release.CODE_NAME:
                    raise self._other_release(
                        f"{who} has other code under that number; install this copy there"
                    )
                has = f"has {theirs}" if isinstance(theirs, str) else "cannot import it"
                raise self._other_release(f"{who} {has}")

    def _other_release(self, finding: str) -> UsageError:
        return self._error(f"needs diamond-sim {__version__} everywhere, but {finding}")

    def _submit(self, pickled_function: bytes, *arguments: Any) -> "Future":
        """`resolve_name(CALL_NAME)(order)`, in the standard library's terms, which any worker unpickles."""
        order = [__version__, release.CODE, pickled_function, *arguments]
        with self._contact(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            steps = [release.CALL_NAME, order]
            key = f"diamond_sim-{uuid.uuid4().hex}"
            return self._client.submit(reduce, operator.call, steps, pkgutil.resolve_name, key=key)

    def _start(self, order: _Order) -> None:
        if not self._orders:
            self._moved_at = time.monotonic()
        future = self._submit(order.pickled_function, *order.arguments)
        self._orders[future] = order
        future.add_done_callback(self._finished.put)

    def _next_answer(self) -> tuple[Any, Any]:
        """With its ticket."""
        from distributed import KilledWorker

        patience: float = CONNECT_SECONDS
        while True:
            if time.monotonic() > self._looked_at + _LOOK_SECONDS:
                self._look()
            try:
                future = self._finished.get(timeout=_LOOK_SECONDS)
            except Empty:
                continue
            if future not in self._orders:  # It was taken back.
                continue
            with self._contact():
                try:
                    answer = future.result(timeout=patience)
                except KilledWorker:
                    answer = WorkerDied("every Dask worker that took it died, perhaps for lack of memory")
                except (
                    TimeoutError
                ):  # The link is slow, or the answer died with its worker and is made again.
                    patience *= 2
                    future.add_done_callback(self._finished.put)
                    continue
                except (ImportError, AttributeError) as error:
                    self._vet(list(self._ask("ncores")))
                    raise self._other_release(f"a worker could not take its work: {error}") from None
            self._moved_at = time.monotonic()
            return self._orders.pop(future).ticket, answer

    def _look(self) -> None:
        """Dask would wait for ever, and in silence, for a worker that is missing or paused."""
        with self._contact():
            every, running = self._ask("ncores"), self._ask("ncores_running")
            self._vet(every.keys() - self._vetted)
            self._threads = sum(running.values())
            paused = sorted(every.keys() - running.keys())
            busy, stuck = self._relieve(paused) if paused else (False, False)
            self._looked_at = time.monotonic()
            if busy or (running and not stuck):
                self._moved_at = self._looked_at
            elif self._looked_at > self._moved_at + WORKER_SECONDS:
                self._give_up_or_wait(paused)

    def _relieve(self, paused: list[str]) -> tuple[bool, bool]:
        """Take back the calls that wait on these workers, since Dask's work stealing may leave them there.

        Gives whether they still run a call of ours, which a pause lets finish, and whether one waited there.
        """
        ours = {future.key: future for future in (*self._orders, *self._shared)}
        given = {key for worker, keys in self._ask("processing").items() if worker in paused for key in keys}
        held = list(given & ours.keys())
        try:
            stacks = self._ask("call_stack", keys=held)
        except OSError:  # One has died, as often follows a pause. Dask hands its calls on.
            return False, False
        started = {key for keys in stacks.values() for key in keys}
        if waiting := [ours[key] for key in held if key not in started]:
            self._say(
                f"has paused the worker {', '.join(paused)}, {_WHY_PAUSED}; its work goes to the others"
            )
        for future in self._orders.keys() & waiting:
            self._start(self._orders[future])
            del self._orders[future]
            future.cancel()
        return bool(started), bool(waiting)

    def _give_up_or_wait(self, paused: list[str]) -> None:
        if paused:
            raise self._error(
                f"has done no work for {WORKER_SECONDS} seconds, since it has paused the worker "
                f"{', '.join(paused)}, {_WHY_PAUSED}; restart it with a higher --memory-limit"
            )
        # A cluster manager registers itself, and may have asked a batch queue for workers.
        is_managed = self._ask("get_metadata", keys=["cluster-manager-info"], default=None)
        patience = WORKER_SECONDS * (_MANAGED_PATIENCE if is_managed else 1)
        if self._looked_at > self._moved_at + patience:
            raise self._error(f"has had no worker for {patience} seconds; start `dask worker`")
        self._say(f"has no worker yet; its manager gets {patience / 60:.0f} minutes to start one")

    def _say(self, what: str) -> None:
        if what not in self._said:
            self._said.add(what)
            tell(f"warning: {self._error(what)}")

    def _ask(self, question: str, **details: Any) -> Any:
        asking = partial(getattr(self._client.scheduler, question), **details)
        return self._client.sync(asking, callback_timeout=_REPLY_SECONDS)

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
    """A cluster of this release."""
    try:
        from distributed import Client
    except ImportError:
        raise UsageError(
            "--scheduler needs Dask: run pip install '.[dask]' in diamond-sim's folder"
        ) from None
    _check_address(address)
    # The client's logger has a level of its own.
    with _silenced("distributed"), _silenced("distributed.client"):
        client = _reach(Client, address)
        try:
            cluster = Cluster(client, address)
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


def _itself(shared: Shared) -> Shared:
    return shared


def _with_item(function: Callable[[Shared, Item], Answer], item: Item, shared: Shared) -> Answer:
    return function(shared, item)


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
