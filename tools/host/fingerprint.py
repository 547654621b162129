"""A hash of a user's code and of the values that it uses, which is the same in every process."""

import ast
import dis
import hashlib
import importlib.machinery
import io
import linecache
import warnings
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

from diamond_sim.tools.host.shipping import UsersPickler, is_users, is_users_file

KIND = "ast:"


def fingerprint(thing: Any) -> str:
    """A hash in which libraries count by name, and comments, paths and unused definitions not at all."""
    _SteadyPickler(file := io.BytesIO()).dump(thing)
    return KIND + hashlib.sha256(file.getvalue()).hexdigest()[:16]


class _SteadyPickler(UsersPickler):
    """Pickles without paths, line numbers, the random ids of classes, and the day's order of sets."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self._definitions: dict[Any, int] = {}

    def persistent_id(self, thing: Any) -> Any:
        if type(thing) in (str, TypeVar):  # Or it would matter whether equal strings are one object.
            return ascii(thing).encode()
        if type(thing) in (set, frozenset):
            return sorted(map(fingerprint, thing))
        if isinstance(thing, CodeType):
            return _syntax(thing) or [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames]
        if isinstance(thing, ModuleType) and not is_users(thing.__name__):
            return [thing.__name__]
        if not isinstance(thing, type | FunctionType):
            return None
        if not is_users(thing.__module__) and "<" not in thing.__qualname__:
            return [thing.__module__, thing.__qualname__]
        if thing in self._definitions:
            return self._definitions[thing]
        self._definitions[thing] = len(self._definitions)
        return _of_class(thing) if isinstance(thing, type) else _of_function(thing)


def _of_class(kind: type) -> list[Any]:
    """A class without Python's own notes on it, which hold line numbers or appear on first use."""
    members = {
        name: member
        for name, member in vars(kind).items()
        if not name.startswith(("__", "_abc_"))
        or (isinstance(member, FunctionType | classmethod | staticmethod) and "annotate" not in name)
    }
    return [kind.__name__, type(kind), kind.__bases__, sorted(members.items())]


def _of_function(function: FunctionType) -> list[Any]:
    used = {}
    for step in (step for code in _nested(function.__code__) for step in dis.get_instructions(code)):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and not step.argval.startswith("__"):
            used[step.argval] = function.__globals__.get(step.argval)
        elif step.opname == "IMPORT_NAME" and step.argval.isidentifier():  # It is not imported yet.
            spec = importlib.machinery.PathFinder.find_spec(step.argval)
            if spec and spec.origin and is_users_file(spec.origin):
                used[f"import {step.argval}"] = ast.unparse(_parsed(spec.origin))
    defaults = function.__defaults__, function.__kwdefaults__
    return [function.__code__, defaults, function.__closure__, vars(function), sorted(used.items())]


def _syntax(code: CodeType) -> list[Any] | None:
    """The code's definition. None if it has no source, or if the source was edited after it ran."""
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        tree, line = _parsed(code.co_filename), code.co_firstlineno
        # Several lambdas may start on one line, so which of them this is counts too.
        compiled = _nested(compile(tree, "", "exec"))
        place = [
            each for each in compiled if (each.co_firstlineno, each.co_name) == (line, code.co_name)
        ].index(code)
        functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.Lambda))
        on_line = [
            node for node in functions if [*getattr(node, "decorator_list", ()), node][0].lineno == line
        ]
        return [place, *map(ast.unparse, on_line)] if on_line else None
    return None


def _parsed(file: str) -> ast.Module:
    """A file's syntax tree. It is read through linecache, which also has a notebook's cells."""
    linecache.checkcache(file)
    return ast.parse("".join(linecache.getlines(file)))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
