"""Initiator and target sockets, and the blocking transport between them."""

from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

from diamond_sim.tlm.channel import Channel, Word
from diamond_sim.tlm.kernel import Process
from diamond_sim.tlm.module import Module

Request = TypeVar("Request")
Response = TypeVar("Response")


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
    """Answers each request with `serve`, a process that takes as much simulated time as it needs."""

    def __init__(self, name: str, parent: Module, serve: Callable[[Request], Process[Response]]) -> None:
        super().__init__(name, parent)
        self._serve = serve
        self._bindings: list[_Binding] = []

    def servers(self) -> Iterator[Process[None]]:
        return map(self._answer, self._bindings)

    def _answer(self, binding: _Binding) -> Process[None]:
        while True:
            yield binding.request.data
            _send(binding.response, (yield from self._serve(binding.request.data.val.content)))
            binding.request.data.val.content = None  # A stale request must not keep a matrix alive.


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
