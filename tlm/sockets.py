"""Initiator and target sockets, and the blocking transport between them."""

import operator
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


class _Lane:
    """The request signal and the response signal between two sockets, and what is on its way."""

    __slots__ = ("answer", "answered", "asked", "is_busy", "request")

    def __init__(self) -> None:
        self.asked = make_strobe()
        self.answered = make_strobe()
        self.is_busy = False
        self.request: Any = None
        self.answer: Any = None


class TargetSocket(Module, Generic[Request, Response]):
    """Answers each request with `serve`: a process that takes simulated time, or a function that takes none.

    It starts requests in the order in which they came, and serves up to `at_once` of them at a time.
    Ports:
        transactions   a `Transaction` at the start and at the end of each
    """

    def __init__(
        self,
        name: str,
        parent: Module,
        serve: Callable[[Request], Process[Response] | Response],
        at_once: int = 1,
    ) -> None:
        super().__init__(name, parent)
        if operator.index(at_once) < 1:
            raise ValueError(f"{self.name}: at_once must be at least 1, not {at_once}")
        self.transactions = AnalysisPort[Transaction]()
        self._serve = serve
        self._room = at_once
        self._lanes: list[_Lane] = []
        self._queue: deque[_Lane] = deque()
        self._turn = make_strobe()

    def servers(self) -> Iterator[Process[None]]:
        return map(self._answer, self._lanes)

    def _answer(self, lane: _Lane, is_asked: bool = False) -> Process[None]:
        queue, serve, listeners = self._queue, self._serve, self.transactions.subscribers
        asked, answered, simulator = lane.asked, lane.answered, self.simulator
        if not is_asked:
            yield asked
        while True:
            while queue[0] is not lane or not self._room:
                yield self._turn
            queue.popleft()
            self._room -= 1
            if queue:
                self._turn.fire()
            request = lane.request
            if listeners:
                event = _new(Transaction, (simulator.cycle, request, False))
                for listener in listeners:
                    listener(event)
            answer: Any = serve(request)
            lane.answer = (yield from answer) if type(answer) is GeneratorType else answer
            answered.fire()
            if listeners:
                event = _new(Transaction, (simulator.cycle, request, True))
                for listener in listeners:
                    listener(event)
            answer = request = event = None  # A stale one must not keep a matrix alive.
            note_progress()
            self._room += 1
            if queue:
                self._turn.fire()
            yield asked


class InitiatorSocket(Module, Generic[Request, Response]):
    """Sends requests to the target that it is bound to. Several processes may each have one in flight."""

    def __init__(self, name: str, parent: Module) -> None:
        super().__init__(name, parent)
        self._target: TargetSocket[Request, Response] | None = None
        self._lanes: list[_Lane] = []
        self._idle: list[_Lane] = []

    @property
    def is_bound(self) -> bool:
        return self._target is not None

    def bind(self, target: TargetSocket[Request, Response]) -> None:
        if self._target:
            raise RuntimeError(f"{self.name} is already bound to {self._target.name}")
        self._target, lane = target, _Lane()
        for lanes in (self._lanes, self._idle, target._lanes):
            lanes.append(lane)

    def transport(self, request: Request) -> Process[Response]:
        """Block until the target has answered."""
        target = self._target
        if target is None:
            raise RuntimeError(f"{self.name} is not bound")
        if self._idle:
            lane = self._idle.pop()
        else:
            self._lanes.append(lane := _Lane())
            self.simulator.start(target._answer(lane, is_asked=True))
        lane.request, lane.is_busy = request, True
        target._queue.append(lane)
        lane.asked.fire()
        yield lane.answered
        response: Response = lane.answer
        lane.request = lane.answer = None
        lane.is_busy = False
        self._idle.append(lane)
        return response

    def waits(self) -> Iterator[str]:
        if self._target:
            for kind in dict.fromkeys(type(lane.request).__name__ for lane in self._lanes if lane.is_busy):
                yield f"{self.name} waits for {self._target.name} to answer its {kind}"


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
