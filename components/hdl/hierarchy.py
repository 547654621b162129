"""Conversion that keeps the hierarchy, and gives the same bytes every time.

MyHDL flattens a design into one module. Here each block is converted once, and `place` turns into an instance
of that module, so the grid is made of the very `dpe` that is co-simulated.
"""

import ast
import inspect
import re
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from myhdl import ConversionWarning, SignalType, block, toVerilog, toVHDL
from myhdl._always_comb import _AlwaysComb
from myhdl._always_seq import _AlwaysSeq
from myhdl._block import _Block
from myhdl._extractHierarchy import _memInfoMap, _UserVerilogCode, _UserVhdlCode
from myhdl._util import _makeAST

from diamond_sim.components.hdl.short_stack import short_stack
from diamond_sim.components.hdl.wires import Wire, WireBundle, flatten
from diamond_sim.tlm.kernel import unlisted_signals

Logic = Callable[..., Any]
"""A function decorated with `@block`."""


@dataclass(frozen=True)
class Port:
    name: str
    width: int
    is_output: bool


@dataclass(frozen=True)
class VerilogModule:
    name: str
    ports: tuple[Port, ...]
    verilog: str
    # Of an arithmetic unit: the clock edges between its operands and its result.
    latency: int = 0

    @classmethod
    def parse(cls, name: str, verilog: str, latency: int = 0) -> "VerilogModule":
        """Find the ports in Verilog that is laid out as MyHDL writes it."""
        declared = re.findall(r"^(input|output) (?:\[(\d+):0\] )?(\w+);$", verilog, re.MULTILINE)
        ports = tuple(Port(port, int(top or 0) + 1, way == "output") for way, top, port in declared)
        return cls(name, ports, verilog, latency)


_converted: ContextVar[Mapping[Hashable, VerilogModule]] = ContextVar("converted")


@block
def place(label: str, logic: Logic, *arguments: object) -> Any:
    """`logic(*arguments)`, which becomes the instance `label` if the library at work has converted it."""
    return [] if _identity(logic, arguments) in _converted.get({}) else logic(*arguments)


@block
def unused(label: str, *wires: Wire) -> Any:
    """Say that nothing is meant to read these, as lint tools expect it: a sink called `unused_...`."""
    return []


def without_sinks(verilog: str) -> str:
    return re.sub(r"\nwire unused_.*\n", "", verilog)


class Library:
    """Converted modules, each after those that it is made of."""

    def __init__(self, header: str, with_vhdl: bool = False) -> None:
        self.modules: dict[str, VerilogModule] = {}
        self.vhdl_files: dict[str, str] = {}
        self._header = header
        self._with_vhdl = with_vhdl
        self._by_identity: dict[Hashable, VerilogModule] = {}

    def add(
        self, name: str, logic: Logic, *arguments: object, notes: Sequence[str] = (), latency: int = 0
    ) -> None:
        """The `notes` go into the header. An argument that is None is a port that the module lacks."""
        header = [self._header, *notes]
        text = self._convert(toVerilog, [f"// {line}" for line in header], name, logic, arguments)[
            f"{name}.v"
        ]
        if self._with_vhdl:
            self.vhdl_files |= self._convert(
                toVHDL, [f"-- {line}" for line in header], name, logic, arguments
            )
        self.modules[name] = self._by_identity[_identity(logic, arguments)] = VerilogModule.parse(
            name, text, latency
        )

    def _convert(
        self, converter: Any, header: list[str], name: str, logic: Logic, arguments: tuple[object, ...]
    ) -> dict[str, str]:
        for _, signal in flatten(_named(logic, arguments)):
            signal._clear()
        with _keeping_apart(self._by_identity):
            top = logic(*arguments)
            _prepare(top)
        # The docstring becomes the module's comment, and may name the block's arguments in braces.
        top.__doc__ = top.__doc__ and top.__doc__.format_map(_named(logic, arguments))
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            # MyHDL only warns of a signal without a driver or a name that VHDL reserves.
            warnings.simplefilter("error", ConversionWarning)
            converter.name, converter.directory = name, folder
            converter.header, converter.no_myhdl_header = "\n".join(header), True
            if converter is toVerilog:
                converter.no_testbench = True
            try:
                converter(top)
            finally:
                converter.directory = None
            return {path.name: path.read_text() for path in sorted(Path(folder).iterdir())}


@contextmanager
def converting() -> Iterator[None]:
    """Have MyHDL to oneself, and leave no signal on its global list for every later run to reset."""
    with unlisted_signals(), short_stack(sys.modules["myhdl._block"], sys.modules["myhdl._instance"]):
        try:
            yield
        finally:
            _memInfoMap.clear()


@contextmanager
def _keeping_apart(modules: Mapping[Hashable, VerilogModule]) -> Iterator[None]:
    token = _converted.set(modules)
    try:
        yield
    finally:
        _converted.reset(token)


def _named(logic: Logic, arguments: tuple[object, ...]) -> dict[str, object]:
    return dict(zip(inspect.signature(logic).parameters, arguments, strict=False))


def _identity(logic: Logic, arguments: tuple[object, ...]) -> Hashable:
    """What makes two calls the same module: the block, its parameters and the widths of its ports."""
    parameters = tuple(
        argument for argument in arguments if not isinstance(argument, SignalType | WireBundle)
    )
    return logic, parameters, tuple(len(signal) for _, signal in flatten(_named(logic, arguments)))


def _prepare(parent: Any) -> None:
    """Replace what MyHDL takes from the history of the process (names) and from hashing (orders)."""
    seen: Counter[str] = Counter()
    for child in parent.subs:
        if isinstance(child, _AlwaysComb):
            child.__class__ = _DecidedComb
            child.senslist = tuple(child.symdict[name] for name in sorted(child.inputs))
        elif isinstance(child, _AlwaysSeq):
            child.__class__ = _DecidedSeq
            child.sigregs = [child.symdict[name] for name in sorted(child.outputs)]
        elif isinstance(child, _Block) and child.func is unused.func:
            _sink(child)
        elif isinstance(child, _Block):
            is_placed = child.func is place.func
            stem = child.args[0] if is_placed else child.func.__name__.lstrip("_")
            child.name = stem if is_placed else f"{stem}{seen[stem]}"
            seen[stem] += 1
            if is_placed and not child.subs:
                _instantiate(child)
            _prepare(child)


class _Decisions(ast.NodeTransformer):
    """Takes the branch of `if option:` and `if not option:`, where MyHDL would convert both and the test."""

    def __init__(self, names: Mapping[str, object]) -> None:
        self._names = names

    def visit_If(self, node: ast.If) -> Any:
        self.generic_visit(node)
        match node.test:
            case ast.Name(name) if isinstance(self._names.get(name, node), bool | None):
                return node.body if self._names[name] else node.orelse
            case ast.UnaryOp(ast.Not(), ast.Name(name)) if isinstance(
                self._names.get(name, node), bool | None
            ):
                return node.orelse if self._names[name] else node.body
        return node


class _Decided:
    """A process in which an option that is a bool, or a port that is None, leaves no trace."""

    @property
    def ast(self: Any) -> Any:
        return _Decisions(self.symdict).visit(_makeAST(self.func))


class _DecidedComb(_Decided, _AlwaysComb):
    pass


class _DecidedSeq(_Decided, _AlwaysSeq):
    pass


def _instantiate(placed: Any) -> None:
    label, logic, *rest = placed.args
    module = _converted.get()[_identity(logic, tuple(rest))]
    signals = dict(flatten(_named(logic, tuple(rest))))
    placed.sigdict = signals
    for port in module.ports:
        signal = signals[port.name]
        signal._markUsed()
        signal.read = True
        if port.is_output:
            signal.driven = "wire"
    # The signals have no names yet, so the text is a template over them.
    verilog = ",\n".join(f"    .{name}(${name})" for name in signals)
    vhdl = ",\n".join(f"    {name} => ${name}" for name in signals)
    placed.verilog_code = _user_code(_UserVerilogCode, f"{module.name} {label} (\n{verilog}\n);", signals)
    placed.vhdl_code = _user_code(
        _UserVhdlCode, f"{label}: entity work.{module.name} port map (\n{vhdl}\n);", signals
    )


def _sink(declared: Any) -> None:
    label, *wires = declared.args
    signals = {f"wire_{n}": wire for n, wire in enumerate(wires)}
    joined = ", ".join(f"${name}" for name in signals)
    declared.name, declared.sigdict = f"unused_{label}", {}
    declared.verilog_code = _user_code(
        _UserVerilogCode, f"wire unused_{label} = &{{1'b0, {joined}}};", signals
    )


def _user_code(kind: Any, template: str, signals: dict[str, Wire]) -> Any:
    return kind(template, signals, place.__name__, place.func, __file__, 0)
