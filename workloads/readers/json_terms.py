"""The layouts in which JSON holds a Pauli sum.

`is_sum` is lenient and `read_sum` is strict, so that a sum with a damaged term is found and then refused.
"""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from diamond_sim.workloads.limits import require_terms
from diamond_sim.workloads.readers.json_syntax import TUPLE_KEY, Repeating, Whole, pairs
from diamond_sim.workloads.readers.numerals import Numerals, finite, is_number
from diamond_sim.workloads.readers.pauli_text import read_pauli_string
from diamond_sim.workloads.readers.source import ContentError, Origin, excerpt, faults_at
from diamond_sim.workloads.readers.spare_columns import SpareColumns
from diamond_sim.workloads.readers.terms import (
    COEFFICIENT,
    IMAGINARY,
    MODIFIER,
    OPERATOR,
    TARGETS,
    TermCollector,
    is_operator,
    require_no_modifier,
    role,
)
from diamond_sim.workloads.readers.text import normalised

QUBIT_COUNT = re.compile(r"(?:n|num|number_of)?[_ ]?qubits|qubit_count", re.IGNORECASE)

_TERM_TEXT = re.compile(
    r"\s*+(?:QubitOperator:\s*+)?[-+(\s]*+\.?[0-9][-+0-9.eEij)]*+(?:\s*+\[(?:[XYZ][0-9]|\])|[\s*]++[IXYZ]++(?![a-z]))"
)
_LADDER_KEY = re.compile(r"[0-9 ]*+\^")
_METADATA_KEY = re.compile(r"(?=.*[a-hj-w]{2}|.*[_ ][Qq]ubit)[A-Za-z][\w -]*")
_QUBIT_KEY = re.compile(r"(?:qubit|site|wire|target)(?:_?(?:index|idx|id))?|index|idx|pos(?:ition)?|q", re.I)
_COMPLEX_TAG = re.compile(r"[\W_]*+(?:\w+\.)?(?:is_?)?complex(?:64|128|_?number)?[\W_]*+", re.IGNORECASE)
_TAGGED_VALUE = re.compile(r"[\W_]*+(?:value|val|data|args|v)[\W_]*+", re.IGNORECASE)
_PROBED = 20


def is_sum(node: Any) -> bool:
    if isinstance(node, str):
        return _TERM_TEXT.match(node) is not None
    if isinstance(node, list):
        return any(_is_term(item) for item in node[:_PROBED])
    if not isinstance(node, dict):
        return False
    return 2 * len(_term_keys(node)) >= min(len(node), _PROBED) > 0 or is_plainly_sum(node)


def is_plainly_sum(node: dict[str, Any]) -> bool:
    """Whether it has keys such as "XZ", or lists of labels and coefficients. "Z" may be a parameter."""
    has_strings = any(re.search("[IXYZ]{2}|[XYZ][0-9]+ [XYZ]", key) for key in _term_keys(node))
    return has_strings or bool(_parallel_lists(node))


def _term_keys(node: dict[str, Any]) -> list[str]:
    return [key for key, value in islice(node.items(), _PROBED) if _is_operator(key) and _is_value(value)]


def is_record(node: Any) -> bool:
    fields = _fields(node) if isinstance(node, dict) else {}
    return _is_operator(fields.get(OPERATOR)) and _is_value(fields.get(COEFFICIENT))


def _is_term(item: Any) -> bool:
    if isinstance(item, list):
        ends = item[:1] + item[-1:]
        return len(item) in (2, 3) and any(map(_is_operator, ends)) and any(map(_is_value, ends))
    if isinstance(item, dict):
        return is_record(item) or (len(item) == 1 and is_sum(item))
    return is_sum(item)


def _untagged(value: Any) -> Any:
    """The number in {"__complex__": [1, 2]}, {"type": "complex", "re": 1, "im": 2} and their like."""
    if type(value) is not dict or len(value) > 4 or value.keys() == {"real", "imag"}:
        return value
    if value.keys() == {"r", "i"}:  # As h5py names the parts.
        return [value["r"], value["i"]]
    tags = [key for key, item in value.items() if _is_complex_tag(key) or _is_complex_tag(item)]
    if len(tags) != 1:
        return value
    rest = {key: item for key, item in value.items() if key not in (*tags, "@module")}
    if not rest:
        return value[tags[0]] if _is_complex_tag(tags[0]) else value
    if not (isinstance(value[tags[0]], bool) or _is_complex_tag(value[tags[0]])):
        return value
    return rest.popitem()[1] if len(rest) == 1 and _TAGGED_VALUE.fullmatch(*rest) else rest


def _is_complex_tag(text: Any) -> bool:
    return isinstance(text, str) and len(text) > 6 and _COMPLEX_TAG.fullmatch(text) is not None


def _is_value(value: Any) -> bool:
    value = _untagged(value)
    if isinstance(value, list):
        return len(value) == 2 and all(isinstance(part, float) for part in value)
    if isinstance(value, dict):
        return bool(value) and all(role(key) in (COEFFICIENT, IMAGINARY) for key in value)
    return isinstance(value, float) or (isinstance(value, str) and is_number(normalised(value).strip()))


def _is_operator(value: Any) -> bool:
    if isinstance(value, str):
        return is_operator(value) or bool(TUPLE_KEY.fullmatch(value) or _LADDER_KEY.match(value))
    return _factors(value) is not None


def _factors(value: Any) -> list[tuple[Any, Any]] | None:
    """From {"0": "X"}, [[0, "X"]] or [{"qubit": 0, "op": "X"}], the unchecked (qubit, letter) pairs."""
    if isinstance(value, dict):
        found: list[tuple[Any, Any]] = list(pairs(value))
    elif isinstance(value, list) and all(isinstance(item, list) and len(item) == 2 for item in value):
        found = [(b, a) if isinstance(b, float) else (a, b) for a, b in value]
    elif isinstance(value, list) and all(map(_is_factor_record, value)):
        found = [tuple(item[key] for key in sorted(item, key=_names_no_qubit)) for item in value]
    else:
        return None
    return found if all(isinstance(letter, str) and len(letter) == 1 for _, letter in found) else None


def _names_no_qubit(key: str) -> bool:
    return _QUBIT_KEY.fullmatch(key) is None


def _is_factor_record(item: Any) -> bool:
    return type(item) is dict and len(item) == 2 and sum(map(_names_no_qubit, item)) == 1


def _fields(record: dict[str, Any]) -> dict[str | None, Any]:
    """A record's values by their roles. With only two fields, the values tell which is which."""
    fields = {role(key): value for key, value in record.items()}
    if len(record) == 2 and not {OPERATOR, COEFFICIENT} <= fields.keys():
        for label, value in (record.values(), reversed(record.values())):
            is_label = isinstance(label, str) and label.isupper() and is_operator(label)
            if is_label and _is_value(value) and all(map(_names_no_qubit, record)):
                return {OPERATOR: label, COEFFICIENT: value}
    return fields


def _parallel_lists(node: dict[str, Any]) -> dict[str | None, list[Any]] | None:
    """{"paulis": [...], "coeffs": [...]}, as lists by their roles."""
    lists = {role(key): value for key, value in node.items() if isinstance(value, list) and role(key)}
    if COEFFICIENT in lists and any(map(_is_operator, lists.get(OPERATOR, [])[:_PROBED])):
        return lists
    return None


def _require_plain_roles(keys: list[str], holder: str) -> None:
    roles = [role(key) for key in keys]
    require_no_modifier("key", keys, (MODIFIER,))
    if twice := [kind for kind in (OPERATOR, COEFFICIENT, IMAGINARY, TARGETS) if roles.count(kind) > 1]:
        raise ContentError(f"{holder} gives its {twice[0]} twice")


def _shown(value: Any) -> str:
    return excerpt(value if isinstance(value, str) else json.dumps(value))


def _qubit(value: Any) -> int:
    match value:
        case ["q", [index]]:  # pytket's default register.
            value = index
    if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,18}\s*", value):
        return int(value)
    if isinstance(value, float) and value.is_integer() and 0 <= value < 1e18:
        return int(value)
    raise ContentError(f"{_shown(value)} is not a qubit index")


def read_sum(node: Any, origin: Origin) -> TermCollector:
    if not isinstance(node, str):
        require_terms(len(node), origin.place)
    if isinstance(node, list) and all(isinstance(item, str) and "\n" not in item for item in node):
        node = "\n".join(node)
    if isinstance(node, str):
        return read_pauli_string(node, origin.place, origin.notes)
    with faults_at(origin.place):
        return _SumReader(origin).read(node)


class _SumReader:
    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._terms = TermCollector(origin.place)
        self._unused_keys: set[str] = set()
        self._numerals = Numerals(origin)
        self._spare = SpareColumns("key")

    def read(self, node: Any) -> TermCollector:
        for number, item in enumerate(node if isinstance(node, list) else self._items(node), 1):
            self._numerals.move_to(number)
            try:
                self._add(item)
            except ContentError as error:
                raise ContentError(f"term {number}: {error}") from None
        self._numerals.finish()
        self._spare.finish(self._origin)
        if self._terms.lacks_labels:
            raise ContentError(self._terms.missing_labels)
        for key in sorted(self._unused_keys)[:5]:
            self._origin.note(f"the key {excerpt(key)} is not used")
        return self._terms

    def _items(self, node: dict[str, Any]) -> Iterator[Any]:
        if (lists := _parallel_lists(node)) is None:
            for key, value in pairs(node):
                if not _METADATA_KEY.fullmatch(key):
                    yield [key if key or isinstance(node, Repeating) else "[]", value]
                elif not QUBIT_COUNT.fullmatch(key):
                    self._unused_keys.add(key)
            return
        names = [key for key, value in pairs(node) if isinstance(value, list)]
        _require_plain_roles(names, "the table")
        lengths = [len(values) for kind, values in lists.items() if kind != TARGETS]
        if (least := min(lengths)) < (length := max(lengths)):
            raise ContentError(
                f"the lists of labels and coefficients differ in length ({least} and {length})"
            )
        if not all(isinstance(targets, list) for targets in lists.get(TARGETS, [])):
            del lists[TARGETS]  # The register's qubits, not each term's.
        lists |= {name: node[name] for name in names if role(name) is None and len(node[name]) == length}
        for index in range(length):
            yield {kind: values[index] if index < len(values) else None for kind, values in lists.items()}

    def _add(self, item: Any) -> None:
        match item:
            case dict() if len(item) == 1 and not isinstance(item, Repeating) and role(*item) is None:
                self._add(list(*item.items()))
            case dict():
                self._add_record(item)
            case [str() as letters, list() as targets, value] if not _is_value(letters):
                self._add_sparse(letters, targets, self._value(value))
            case [operator, *parts] if len(parts) in (1, 2) and not _is_value(operator):
                self._add_operator(operator, self._parts(parts, item))
            case [*parts, operator] if len(parts) in (1, 2):
                self._add_operator(operator, self._parts(parts, item))
            case _:
                raise ContentError(f"{_shown(item)} is not a Pauli string with a coefficient")

    def _parts(self, parts: list[Any], item: list[Any]) -> complex:
        """The coefficient of a list that has one number or two beside its Pauli string."""
        match parts:
            case [value]:
                return self._value(value)
            case [Whole() as first, float() as second] if first and second and str in map(type, item):
                raise ContentError(
                    f"the two numbers in {_shown(item)} are ambiguous: they may be a real and an imaginary "
                    "part, or one may be an index; write a complex coefficient as [real, imag]"
                )
            case [Whole(), second] | [_, Whole() as second] if second:
                self._origin.note("a term's second number is taken as its imaginary part")
        return self._value(parts)

    def _add_record(self, record: dict[str, Any]) -> None:
        fields = _fields(record)
        for needed in (OPERATOR, COEFFICIENT):
            if needed not in fields:
                raise ContentError(f"{_shown(record)} has no {needed}")
        _require_plain_roles([key for key, _ in pairs(record)], "it")
        if None in fields:
            spare = {key: value for key, value in record.items() if role(key) is None}
            self._unused_keys.update(spare)
            targets = str(fields[TARGETS]) if isinstance(fields.get(TARGETS), list) else ""
            cells = (((0, key), "" if value is None else str(value)) for key, value in spare.items())
            self._spare.add(f"{fields[OPERATOR]}{targets}", cells)
        value = self._value(fields[COEFFICIENT]) + 1j * self._value(fields.get(IMAGINARY, 0.0))
        if isinstance(fields.get(TARGETS), list):
            self._add_sparse(fields[OPERATOR], fields[TARGETS], value)
        elif isinstance(fields.get(TARGETS), float) and fields[TARGETS] != len(str(fields[OPERATOR])):
            raise ContentError(f"the qubits of {_shown(record)} are ambiguous; give them as a list")
        else:
            self._add_operator(fields[OPERATOR], value)

    def _add_sparse(self, letters: Any, targets: list[Any], value: complex) -> None:
        if not isinstance(letters, str) or (len(letters) != len(targets) and (targets or letters != "I")):
            raise ContentError(
                f"{_shown(letters)} does not have one letter for each of {len(targets)} qubits"
            )
        self._terms.add_factors(zip(map(_qubit, targets), letters, strict=False), value)

    def _add_operator(self, operator: Any, value: complex) -> None:
        if isinstance(operator, str) and not TUPLE_KEY.fullmatch(operator):
            self._terms.add(operator, value)
            return
        factors = re.findall(r"(\d+), ?'(.)'", operator) if isinstance(operator, str) else _factors(operator)
        if factors is None:
            raise ContentError(f"{_shown(operator)} is not a Pauli string")
        self._terms.add_factors([(_qubit(qubit), letter) for qubit, letter in factors], value)

    def _value(self, value: Any) -> complex:
        match value := _untagged(value):
            case float():
                return finite(complex(value))
            case str():
                return self._numerals.number(normalised(value).strip())
            case [float() | str() as real, float() | str() as imaginary]:
                return self._value(real) + 1j * self._value(imaginary)
            case dict() if _is_value(value) and len(parts := _fields(value)) == len(list(pairs(value))):
                return self._value([parts.get(COEFFICIENT, 0.0), parts.get(IMAGINARY, 0.0)])
        raise ContentError(f"the coefficient {_shown(value)} is not a number")
