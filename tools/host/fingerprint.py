"""A hash of a user's code and of the values that it uses, which is the same in every process.

A pickle would not do: it holds paths, line numbers, random ids for classes, and sets in the order of the day.
"""

import dis
import hashlib
import importlib.machinery
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle

from diamond_sim.tools.host.shipping import is_users, is_users_file, own_reduction

_PLAIN = (type(None), bool, int, float, complex, str, bytes, TypeVar)
_BEHAVIOUR_OF_CODE = ("code", "consts", "names", "varnames", "argcount", "kwonlyargcount", "exceptiontable")


def fingerprint(thing: Any) -> str:
    """Libraries count by name alone. Comments, the place of the code, and unused definitions do not count."""
    return f"sha256:{_hash(thing, {}).hex()[:16]}"


def _hash(thing: Any, seen: dict[int, tuple[Any, bytes]]) -> bytes:
    """`seen` holds on to each thing, so that no other can take its id."""
    if type(thing) in _PLAIN:
        return hashlib.sha256(ascii(thing).encode()).digest()
    if id(thing) not in seen:
        seen[id(thing)] = thing, _hash(f"the enclosing {getattr(thing, '__qualname__', '')}", seen)
        hashes = [_hash(piece, seen) for piece in _pieces(thing)]
        if isinstance(thing, set | frozenset):
            hashes.sort()
        seen[id(thing)] = thing, hashlib.sha256(type(thing).__name__.encode() + b"".join(hashes)).digest()
    return seen[id(thing)][1]


def _pieces(thing: Any) -> list[Any]:
    if type(thing) in (tuple, list) or isinstance(thing, set | frozenset):
        return list(thing)
    if type(thing) is dict:
        return list(thing.items())
    if isinstance(thing, CodeType):
        return [getattr(thing, f"co_{name}") for name in _BEHAVIOUR_OF_CODE]
    if isinstance(thing, CellType):
        with suppress(ValueError):  # It is empty.
            return [thing.cell_contents]
        return []
    if isinstance(thing, type | FunctionType):
        if not is_users(thing.__module__) and "<" not in thing.__qualname__:
            return [thing.__module__, thing.__qualname__]
        return _class_pieces(thing) if isinstance(thing, type) else _function_pieces(thing)
    if isinstance(thing, ModuleType) and not is_users(thing.__name__):
        return [thing.__name__]
    reducer = cloudpickle.Pickler.dispatch_table.get(type(thing))
    reduced = own_reduction(thing) or (reducer(thing) if reducer else thing.__reduce_ex__(4))
    return [list(piece) if isinstance(piece, Iterator) else piece for piece in reduced]


def _class_pieces(kind: type) -> list[Any]:
    """Without Python's own notes on a class, some of which hold addresses or appear on first use."""
    members = {
        name: member
        for name, member in vars(kind).items()
        if not name.startswith(("__", "_abc_"))
        or isinstance(member, FunctionType | classmethod | staticmethod)
    }
    return [kind.__name__, type(kind), kind.__bases__, sorted(members.items())]


def _function_pieces(function: FunctionType) -> list[Any]:
    used = {}
    for step in _instructions(function.__code__):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and not step.argval.startswith("__"):
            used[step.argval] = function.__globals__.get(step.argval)
        elif step.opname == "IMPORT_NAME":
            used[f"import {step.argval}"] = _users_source(step.argval)
    defaults = function.__defaults__, function.__kwdefaults__
    return [function.__code__, defaults, function.__closure__, vars(function), used]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _users_source(module_name: str) -> bytes | None:
    """Of a module that a function imports only when it is called."""
    spec = importlib.machinery.PathFinder.find_spec(module_name) if module_name.isidentifier() else None
    return Path(spec.origin).read_bytes() if spec and spec.origin and is_users_file(spec.origin) else None
