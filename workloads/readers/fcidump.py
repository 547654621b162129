"""FCIDUMP: a Fortran namelist, and then a molecule's integrals as lines of `value i j k l`."""

import re
from collections.abc import Iterator

import numpy as np

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.fermions import FermionSum, from_integrals
from diamond_sim.workloads.readers.cells import filled_cells
from diamond_sim.workloads.readers.numerals import Numerals, finite
from diamond_sim.workloads.readers.source import ContentError, Source, excerpt
from diamond_sim.workloads.readers.text import Line, blocks, content_lines, from_line, note_titles

FCIDUMP_START = re.compile(r"""[\s"',;]*+[&$]\s*+FCI\b""", re.IGNORECASE)

_HEADER_END = re.compile(r"/|[&$](?:END)?")
_KEY = re.compile(r"\b([A-Z]\w*+)\s*+=")
_LONGEST_HEADER = 100_000
# These choose a state or label the orbitals, and leave the operator as it is.
_PLAIN_KEYS = {"NORB", "NELEC", "MS2", "ORBSYM", "ISYM", "OCC", "CLOSED", "PNTGRP", "SYML", "SYMLZ"}
_OFF = r"0+|\.?F(?:ALSE)?\.?"
_UNREAD_KINDS = {  # For each key, the values that can be read, and what any other means.
    **dict.fromkeys(("UHF", "IUHF"), (_OFF, "unrestricted (UHF)")),
    **dict.fromkeys(("TREL", "COMPLEX"), (_OFF, "complex")),
    **dict.fromkeys(("ST", "IGENERAL", "ITGENERAL"), (_OFF, "not eight-fold symmetric")),
    "PERMSYM": ("8", "not eight-fold symmetric"),
}
_BARE_EXPONENT = re.compile(r"(\.[0-9]+)([-+][0-9]{3})$")  # Fortran drops the E before three digits.
_AGREEMENT = 1e-8  # Of two copies of an integral, relative to the largest integral.

_Indices = tuple[int, ...]
_Given = tuple[float, int]  # A value and its line.


def read_fcidump(source: Source, first_line: int, titles: list[Line]) -> FermionSum:
    place = source.place
    note_titles(source, titles)
    lines = content_lines(from_line(blocks(source), first_line))
    header_place = f"{place}:{first_line}"
    orbitals = _orbitals(_header(lines, header_place), header_place, source.request.notes)
    limits.require_size(source.size, limits.MAX_TERM_TEXT_BYTES, "integrals", place)
    copies = _read_integrals(lines, orbitals, place)
    if (0, 0, 0, 0) not in copies:
        if all(indices[2] for indices in copies):
            raise WorkloadError(
                f"{place}: the FCIDUMP has no one-electron integrals and no core energy: it is cut off"
            )
        source.request.notes.append(f"{place}: has no core energy (0 0 0 0), so 0 is taken; is it cut off?")
    # Index 0 stands for no orbital, so one table holds the integrals of all three kinds.
    table = np.zeros((orbitals + 1,) * 4)
    for (i, j, k, m), value in _agreed(copies, place).items():
        table[[i, j, i, j], [j, i, j, i], [k, k, m, m], [m, m, k, k]] = value
        table[[k, k, m, m], [m, m, k, k], [i, j, i, j], [j, i, j, i]] = value
    two_body = np.einsum("psqr->pqrs", table[1:, 1:, 1:, 1:])
    return from_integrals(place, "an FCIDUMP file", table[0, 0, 0, 0, ...], table[1:, 1:, 0, 0], two_body)


def _header(lines: Iterator[Line], place: str) -> list[tuple[str, str]]:
    """Its keys and values, in capitals. `lines` is left after its end."""
    text = ""
    for _, line in lines:
        line = re.sub("[\"',;]", " ", line if text else FCIDUMP_START.sub("", line, count=1)).upper()
        inside, *after = _HEADER_END.split(line, maxsplit=1)
        text += f" {inside}"
        if len(text) > _LONGEST_HEADER:
            break
        if after:
            if rest := after[0].strip():
                raise WorkloadError(f"{place}: {excerpt(rest)} follows the end of the FCIDUMP header")
            parts = _KEY.split(text)[1:]
            return list(zip(parts[::2], map(str.strip, parts[1::2]), strict=True))
    raise WorkloadError(f"{place}: the FCIDUMP header does not end with &END or /")


def _orbitals(header: list[tuple[str, str]], place: str, notes: list[str]) -> int:
    for key, value in header:
        if key in _UNREAD_KINDS:
            readable, kind = _UNREAD_KINDS[key]
            if not re.fullmatch(readable, value):
                raise WorkloadError(
                    f"{place}: {excerpt(f'{key}={value}')} says that the integrals are {kind}, "
                    "and only an FCIDUMP of real, restricted orbitals (RHF or ROHF) is read"
                )
        elif key not in _PLAIN_KEYS:
            notes.append(f"{place}: the key {excerpt(key)} is not used")
    counts = [value for key, value in header if key == "NORB"]
    if len(counts) != 1 or not re.fullmatch("0*[1-9][0-9]{0,17}", counts[0][:100]):
        raise WorkloadError(f"{place}: the FCIDUMP header needs one NORB, a whole number of at least 1")
    limits.require_orbitals(int(counts[0]), place)
    return int(counts[0])


def _read_integrals(lines: Iterator[Line], orbitals: int, place: str) -> dict[_Indices, list[_Given]]:
    """The values given for each integral, under the first of its orders of indices."""
    copies: dict[_Indices, list[_Given]] = {}
    numerals = Numerals(place)
    for count, (number, line) in enumerate(lines, 1):
        numerals.start_line(number, line)
        try:
            if count > limits.MAX_INTEGRALS:
                raise ContentError(f"the FCIDUMP is past the limit of {limits.MAX_INTEGRALS:,} integrals")
            text, *fields = filled_cells(line) or [""]
            indices = _indices(fields, orbitals, line)
            value = finite(numerals.real(_BARE_EXPONENT.sub(r"\1e\2", text))).real
        except ContentError as error:
            raise WorkloadError(f"{place}:{number}: {error}") from None
        if indices[1] or not indices[0]:  # Else it is an orbital's energy, which is no part of H.
            copies.setdefault(indices, []).append((value, number))
    numerals.finish()
    return copies


def _indices(fields: list[str], orbitals: int, line: str) -> _Indices:
    if len(fields) != 4 or not all(re.fullmatch("[0-9]{1,9}", field) for field in fields):
        raise ContentError(f"cannot read {excerpt(line)} as a real integral and its four indices")
    i, j, k, m = indices = list(map(int, fields))
    if max(indices) > orbitals:
        raise ContentError(f"the index {max(indices)} is past NORB = {orbitals}")
    if 0 in indices and (k or m or (j and not i)):
        raise ContentError(
            f"the indices {i} {j} {k} {m} are none of i j k l, i j 0 0, i 0 0 0 and 0 0 0 0; "
            "orbitals count from 1"
        )
    first, second = (max(i, j), min(i, j)), (max(k, m), min(k, m))
    return max(first + second, second + first)


def _agreed(copies: dict[_Indices, list[_Given]], place: str) -> dict[_Indices, float]:
    """An integral that is given again, in any order of its indices, is the same one and does not add."""
    largest = max((abs(given[0][0]) for indices, given in copies.items() if any(indices)), default=0)
    for indices, given in copies.items():
        (one, line), (other, later) = sorted((min(given), max(given)), key=lambda copy: copy[1])
        if abs(one - other) > _AGREEMENT * largest:
            raise WorkloadError(
                f"{place}:{later}: the integral {' '.join(map(str, indices))} is {other!r} here and {one!r} "
                f"on line {line}; an unrestricted (UHF) file, or one without eight-fold symmetry, "
                "is not read"
            )
    return {indices: given[0][0] for indices, given in copies.items()}
