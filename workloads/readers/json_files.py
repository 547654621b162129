"""Finding the Pauli sums in a JSON file, among whatever else it holds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from diamond_sim.workloads import limits
from diamond_sim.workloads.readers.json_syntax import pairs, parse_json
from diamond_sim.workloads.readers.json_terms import QUBIT_COUNT, is_plainly_sum, is_record, is_sum, read_sum
from diamond_sim.workloads.readers.source import PAULI, Dataset, Operator, Source, excerpt, naming_rank
from diamond_sim.workloads.readers.terms import OPERATOR, is_operator, role

_CONTAINERS = (list, dict)
_HAMILTONIAN = re.compile("(?:qubit|pauli)?_?hamiltonian")
_CONSTANT = re.compile(r"constant|offset|shift|identity|nuclear_?repulsion|core_?energy", re.IGNORECASE)
_FACTOR = re.compile(r"scal(?:e|ing)|factor|multiplier|normali[sz]ation|^coeff(?:icient)?$", re.IGNORECASE)


@dataclass(frozen=True)
class _Found:
    path: tuple[str, ...]
    node: Any
    surroundings: tuple[dict[str, Any], ...]  # The objects around it, the nearest last.


def json_datasets(source: Source, first_line: int) -> list[Dataset]:
    root = parse_json(source, first_line)
    _require_shallow(root, source.place)
    root = _pandas_rows(root) or root
    found = list(_search(_Found((), [root] if is_record(root) else root, ())))
    if not found:
        raise source.fault('the JSON holds no Pauli terms, such as {"XZ": 0.5} or [["XZ", 0.5]]')
    limits.require_datasets(len(found), source.place)
    ranks = [max(map(naming_rank, one.path), default=0) for one in found]
    return [
        Dataset("/".join(one.path), PAULI, partial(_read, one, source), rank)
        for one, rank in zip(found, ranks, strict=True)
    ]


def _pandas_rows(root: Any) -> list[dict[str, Any]] | None:
    """The records of a table of terms that pandas wrote by columns, by index or split."""
    rows: list[dict[str, Any]] = []
    match root:
        case {"columns": list() as names, "data": list() as data}:
            if all(isinstance(row, list) and len(row) == len(names) for row in data):
                rows = [dict(zip(map(str, names), row, strict=True)) for row in data]
        case dict() if root and all(type(inner) is dict for inner in root.values()):
            first = next(iter(root.values()))
            if all(map(str.isdecimal, root)):
                rows = _values(root)
            elif all(map(str.isdecimal, first)) and all(one.keys() == first.keys() for one in root.values()):
                rows = [{name: column[index] for name, column in root.items()} for index in first]
    return rows if rows and is_record(rows[0]) else None


def _require_shallow(root: Any, place: str) -> None:
    level = [root]
    for _ in range(limits.MAX_NESTING + 1):
        level = [node for node in level if isinstance(node, _CONTAINERS)]
        if not level:
            return
        level = [child for node in level for child in (node if isinstance(node, list) else _values(node))]
    raise limits.too_deep(place)


def _values(node: dict[str, Any]) -> list[Any]:
    return [value for _, value in pairs(node)]


def _search(at: _Found) -> Iterator[_Found]:
    node = at.node
    if isinstance(node, dict):
        around = (*at.surroundings, node)
        inside = [found for key, value in pairs(node) for found in _search_child(at, key, value, around)]
        named = any(naming_rank(key) for found in inside for key in found.path[len(at.path) :])
        if (is_plainly_sum(node) and not named) or (not inside and is_sum(node) and not _is_vector(at)):
            yield _Found(at.path, node, around)
        else:
            yield from inside
    elif is_sum(node):
        yield at
    elif isinstance(node, list):
        for index, item in enumerate(node):
            if not isinstance(item, float):
                yield from _search(_Found((*at.path, str(index)), item, at.surroundings))


def _is_vector(at: _Found) -> bool:
    """Whether it is like "field": {"x": 1, "z": 2}, which only a name like "terms" would make a sum."""
    named = not at.path or naming_rank(at.path[-1]) or role(at.path[-1]) == OPERATOR
    return not named and not any(len(key) > 1 or key.isupper() for key in at.node if is_operator(key))


def _search_child(parent: _Found, key: str, value: Any, around: tuple[dict[str, Any], ...]) -> list[_Found]:
    if isinstance(value, float):
        return []
    child = _Found((*parent.path, key), value, around)
    found = list(_search(child))
    # What is called the Hamiltonian is the Hamiltonian: if it is unreadable, no other sum stands in for it.
    if found or not (isinstance(value, _CONTAINERS) and _HAMILTONIAN.fullmatch(key.lower())):
        return found
    is_metadata = isinstance(value, dict) and any(key.lower() in ("name", "model", "type") for key in value)
    return [] if is_metadata else [child]


def _read(found: _Found, source: Source) -> Operator:
    origin = source.at("/".join(found.path)) if found.path else source
    if not (terms := read_sum(found.node, origin)):
        raise origin.fault("holds no Pauli terms")
    for key, value in (pair for node in found.surroundings for pair in node.items()):
        if isinstance(value, float) and value and _CONSTANT.search(key):
            origin.note(f"{excerpt(key)} ({value:g}) is not added to the terms")
        elif isinstance(value, float) and value != 1 and _FACTOR.search(key):
            origin.note(f"{excerpt(key)} ({value:g}) does not multiply the terms")
    return terms.finish(_declared_qubits(found, origin.place))


def _declared_qubits(found: _Found, place: str) -> int:
    """The qubits that the nearest object around the sum declares, itself or in its metadata."""
    for node in reversed(found.surroundings):
        metadata = [node[key] for key in ("metadata", "meta", "data") if isinstance(node.get(key), dict)]
        for key, value in (pair for holder in (node, *metadata) for pair in holder.items()):
            if isinstance(value, str) and re.fullmatch("[0-9]{1,18}", value):
                value = float(value)
            if isinstance(value, float) and value.is_integer() and QUBIT_COUNT.fullmatch(key):
                limits.require_qubits(int(value), place)
                return int(value)
    return 0
