"""Initiator and target sockets, and the blocking transport between them."""

from collections import deque
from collections.abc import Callable, Iterator
from types import GeneratorType
from typing import Any, Generic, NamedTuple, TypeVar

from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.channel import Channel, Word
from diamond_sim.tlm.kernel import Process, make_signal, note_progress
from diamond_sim.tlm.module import Module

Request = TypeVar("Request")
Response = TypeVar("Response")


class Transaction(NamedTuple):
    """A target starts to serve a request, or is `done` with it."""

    cycle: int
    request: Any
    done: bool


class _Parcel(Word):
    content: Any


class _Binding:
    """The request channel and the response channel between two sockets."""

    def __init__(self, target_name: str) -> None:
        self.target_name = target_name
        self.request = Channel()
        self.response = Channel()


def _send(channel: Channel, content: object) -> None:
    parcel = _Parcel(channel.data.val + 1)
    parcel.content = content
    channel.data.next = parcel


class TargetSocket(Module, Generic[Request, Response]):
    """Answers each request with `serve`: a process that takes simulated time, or a function that takes none.

    It serves one request at a time, in the order in which they came.
    Ports:
        transactions   a `Transaction` at the start and at the end of each
    """

    def __init__(
        self, name: str, parent: Module, serve: Callable[[Request], Process[Response] | Response]
    ) -> None:
        super().__init__(name, parent)
        self.transactions = AnalysisPort[Transaction]()
        self._serve = serve
        self._bindings: list[_Binding] = []
        self._queue: deque[_Binding] = deque()
        self._turn = make_signal(False)

    def servers(self) -> Iterator[Process[None]]:
        return map(self._answer, self._bindings)

    def _answer(self, binding: _Binding) -> Process[None]:
        queue, slot, port = self._queue, binding.request.data, self.transactions
        while True:
            yield slot
            queue.append(binding)
            while queue[0] is not binding:
                yield self._turn
            if port.subscribers:
                port.write(Transaction(self.simulator.cycle, slot.val.content, False))
            answer: Any = self._serve(slot.val.content)
            _send(binding.response, (yield from answer) if isinstance(answer, GeneratorType) else answer)
            if port.subscribers:
                port.write(Transaction(self.simulator.cycle, slot.val.content, True))
            answer = slot.val.content = None  # A stale request must not keep a matrix alive.
            note_progress()
            queue.popleft()
            if queue:
                self._turn.next = not self._turn.val


class InitiatorSocket(Module, Generic[Request, Response]):
    """Sends one request at a time to the target that it is bound to."""

    def __init__(self, name: str, parent: Module) -> None:
        super().__init__(name, parent)
        self._binding: _Binding | None = None
        self._pending: Request | None = None

    def bind(self, target: TargetSocket[Request, Response]) -> None:
        if self._binding:
            raise RuntimeError(f"{self.name} is already bound to {self._binding.target_name}")
        self._binding = _Binding(target.name)
        target._bindings.append(self._binding)

    def transport(self, request: Request) -> Process[Response]:
        """Block until the target has answered."""
        binding = self._binding
        if binding is None:
            raise RuntimeError(f"{self.name} is not bound")
        if self._pending is not None:
            raise RuntimeError(f"{self.name} already has a request in flight")
        self._pending = request
        _send(binding.request, request)
        yield binding.response.data
        self._pending = None
        parcel = binding.response.data.val
        response: Response = parcel.content
        parcel.content = None
        return response

    def waits(self) -> Iterator[str]:
        if self._binding and self._pending is not None:
            request = type(self._pending).__name__
            yield f"{self.name} waits for {self._binding.target_name} to answer its {request}"


class Router(Module, Generic[Request, Response]):
    """Passes each request on to the target that `choose` picks for it."""

    def __init__(
        self,
        name: str,
        parent: Module,
        targets: list[TargetSocket[Request, Response]],
        choose: Callable[[Request], int],
    ) -> None:
        super().__init__(name, parent)
        outputs = [InitiatorSocket[Request, Response](f"output_{i}", self) for i in range(len(targets))]
        for output, target in zip(outputs, targets, strict=True):
            output.bind(target)
        self.target: TargetSocket[Request, Response] = TargetSocket(
            "target", self, lambda request: outputs[choose(request)].transport(request)
        )
