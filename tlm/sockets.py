"""Initiator and target sockets, and the blocking transport between them."""

from collections import deque
from collections.abc import Callable, Iterator
from types import GeneratorType
from typing import Any, Generic, NamedTuple, TypeVar

from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import Process, make_strobe, note_progress
from diamond_sim.tlm.module import Module

Request = TypeVar("Request")
Response = TypeVar("Response")


class Transaction(NamedTuple):
    """A target starts to serve a request, or is `done` with it."""

    cycle: int
    request: Any
    done: bool


# A run with short tiles makes millions of events, and a named tuple's own constructor is slow.
_new: Any = tuple.__new__


class _Binding:
    """The request signal and the response signal between two sockets, and what is on its way."""

    __slots__ = ("content", "request", "response", "target_name")

    def __init__(self, target_name: str) -> None:
        self.target_name = target_name
        self.request = make_strobe()
        self.response = make_strobe()
        self.content: Any = None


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
        self._turn = make_strobe()

    def servers(self) -> Iterator[Process[None]]:
        return map(self._answer, self._bindings)

    def _answer(self, binding: _Binding) -> Process[None]:
        queue, serve, listeners = self._queue, self._serve, self.transactions.subscribers
        asked, answered, simulator = binding.request, binding.response, self.simulator
        while True:
            yield asked
            queue.append(binding)
            while queue[0] is not binding:
                yield self._turn
            request = binding.content
            if listeners:
                event = _new(Transaction, (simulator.cycle, request, False))
                for listener in listeners:
                    listener(event)
            answer: Any = serve(request)
            binding.content = (yield from answer) if type(answer) is GeneratorType else answer
            answered.fire()
            if listeners:
                event = _new(Transaction, (simulator.cycle, request, True))
                for listener in listeners:
                    listener(event)
            answer = request = event = None  # A stale one must not keep a matrix alive.
            note_progress()
            queue.popleft()
            if queue:
                self._turn.fire()


class InitiatorSocket(Module, Generic[Request, Response]):
    """Sends one request at a time to the target that it is bound to."""

    def __init__(self, name: str, parent: Module) -> None:
        super().__init__(name, parent)
        self._binding: _Binding | None = None
        self._pending: Request | None = None

    @property
    def is_bound(self) -> bool:
        return self._binding is not None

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
        self._pending = binding.content = request
        binding.request.fire()
        yield binding.response
        response: Response = binding.content
        self._pending = binding.content = None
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
