"""FCIDUMP: a Fortran namelist, and then a molecule's integrals as lines of `value i j k l`."""

import re
from collections.abc import Iterator

import numpy as np

from diamond_sim.workloads import limits
from diamond_sim.workloads.fermions import FermionSum, from_integrals
from diamond_sim.workloads.readers.cells import filled_cells
from diamond_sim.workloads.readers.integrals import Indices, Integral, integral_table
from diamond_sim.workloads.readers.numerals import REAL, Numerals, finite, is_number
from diamond_sim.workloads.readers.source import ContentError, Source, excerpt
from diamond_sim.workloads.readers.text import Line, data_lines

FCIDUMP_START = re.compile(r"""[\s"',;]*+[&$]\s*+FCI\b""", re.IGNORECASE)

_HEADER_END = re.compile(r"/|[&$](?:END)?")
_KEY = re.compile(r"\b([A-Z]\w*+)\s*+=")
_LONGEST_HEADER = 100_000
_CORE = (0, 0, 0, 0)
_CORE_KEYS = ("CORE", "ECORE")
# Most of these choose a state or label the orbitals, and leave the operator as it is.
_KNOWN_KEYS = {"NORB", "NELEC", "MS2", "ORBSYM", "ISYM", "OCC", "CLOSED", "PNTGRP", "SYML", "SYMLZ"}
_OFF = r"0+|\.?F(?:ALSE)?\.?"
_UNREAD_KINDS = {  # For each key, the values that can be read, and what any other means.
    **dict.fromkeys(("UHF", "IUHF"), (_OFF, "unrestricted (UHF)")),
    **dict.fromkeys(("TREL", "COMPLEX"), (_OFF, "complex")),
    **dict.fromkeys(("ST", "IGENERAL", "ITGENERAL"), (_OFF, "of lower symmetry")),
    "PERMSYM": ("4|8", "of lower symmetry"),
}
_ONLY_READ = "only real, restricted integrals (RHF or ROHF) with four-fold or eight-fold symmetry are read"
_BARE_EXPONENT = re.compile(r"(\.[0-9]+)([-+][0-9]{3})$")  # Fortran drops the E before three digits.


def read_fcidump(source: Source, first_line: int) -> FermionSum:
    lines, at_header = data_lines(source, first_line), source.at(first_line)
    header = _header(lines, at_header)
    limits.require_size(source.size, limits.MAX_TERM_TEXT_BYTES, "integrals", source.place)
    given = list(_integrals(lines, int(header["NORB"]), source))
    if all(indices[2] for indices, _, _ in given):
        raise source.fault("the FCIDUMP has no one-electron integrals and no core energy: it is cut off")
    table = integral_table(given, header, source)
    core = _core_energy(table[_CORE], any(indices == _CORE for indices, _, _ in given), header, at_header)
    two_body = np.einsum("psqr->pqrs", table[1:, 1:, 1:, 1:])
    return from_integrals(source.place, "an FCIDUMP file", np.array(core), table[1:, 1:, 0, 0], two_body)


def _header(lines: Iterator[Line], source: Source) -> dict[str, str]:
    """The header's keys and values, in capitals. `lines` is left after its end."""
    text, after = "", list[str]()
    while not after and len(text) <= _LONGEST_HEADER and (found := next(lines, None)):
        line = re.sub("[\"',;]", " ", found[1] if text else FCIDUMP_START.sub("", found[1], count=1))
        inside, *after = _HEADER_END.split(line.upper(), maxsplit=1)
        text += f" {inside}"
    if not after or len(text) > _LONGEST_HEADER:
        raise source.fault("the FCIDUMP header does not end with &END or /")
    if rest := after[0].strip():
        raise source.fault(f"{excerpt(rest)} follows the end of the FCIDUMP header")
    parts = _KEY.split(text)[1:]
    keys, values = parts[::2], [value.strip() for value in parts[1::2]]
    for key, value in zip(keys, values, strict=True):
        readable, kind = _UNREAD_KINDS.get(key, (".*", ""))
        if not re.fullmatch(readable, value):
            raise source.fault(
                f"{excerpt(f'{key}={value}')} says that the integrals are {kind}; {_ONLY_READ}"
            )
        if not (kind or key in _KNOWN_KEYS or key in _CORE_KEYS):
            source.note(f"the key {excerpt(key)} is not used")
    header = dict(zip(keys, values, strict=True))
    if keys.count("NORB") != 1 or not re.fullmatch("0{0,9}[1-9][0-9]{0,17}", header["NORB"]):
        raise source.fault("the FCIDUMP header needs one NORB, a whole number of at least 1")
    limits.require_orbitals(int(header["NORB"]), source.place)
    return header


def _core_energy(listed: float, is_listed: bool, header: dict[str, str], source: Source) -> float:
    """The core energy of its line, or else of the header. Beside a line, Molpro's CORE counts orbitals."""
    key = next(filter(header.__contains__, _CORE_KEYS), None)
    if key is None:
        if not is_listed:
            source.note("has no core energy (0 0 0 0), so 0 is taken; is it cut off?")
        return listed
    text = header[key]
    value = Numerals(source).real(text) if re.fullmatch(REAL, text) else None
    if value is not None and not (listed or (is_listed and text.isdecimal())):
        return value
    if not is_listed:
        raise source.fault(f"{key} is {excerpt(text)}, where the core energy should be one number")
    if value != listed:
        source.note(f"the key {key!r} is not used, since the line 0 0 0 0 gives the core energy")
    return listed


def _integrals(lines: Iterator[Line], orbitals: int, source: Source) -> Iterator[Integral]:
    numerals = Numerals(source)
    with numerals.reading():
        for count, (number, line) in enumerate(lines, 1):
            numerals.start_line(number, line)
            if count > limits.MAX_INTEGRALS:
                raise ContentError(f"the FCIDUMP is past the limit of {limits.MAX_INTEGRALS:,} integrals")
            text, *fields = filled_cells(line) or [""]
            text = _BARE_EXPONENT.sub(r"\1e\2", text)
            is_complex = len(fields) == 4 and is_number(text) and not re.fullmatch(REAL, text)
            if is_complex or (len(fields) == 5 and all(map(is_number, [text, *fields]))):
                raise ContentError(f"{excerpt(line)} looks like a complex integral; {_ONLY_READ}")
            indices = _indices(fields, orbitals, line)
            value = finite(numerals.real(text)).real
            if indices[1] or not indices[0]:  # Else it is an orbital's energy, which is no part of H.
                yield indices, value, number
    numerals.finish()


def _indices(fields: list[str], orbitals: int, line: str) -> Indices:
    if len(fields) != 4 or not all(re.fullmatch("[0-9]{1,9}", field) for field in fields):
        raise ContentError(f"cannot read {excerpt(line)} as a real integral and its four indices")
    i, j, k, m = indices = tuple(map(int, fields))
    if (highest := max(indices)) > orbitals:
        cause = f", as in an unrestricted file that numbers its beta orbitals on; {_ONLY_READ}"
        raise ContentError(
            f"the index {highest} is past NORB = {orbitals}{cause if highest <= 2 * orbitals else ''}"
        )
    if 0 in indices and (k or m or (j and not i)):
        raise ContentError(
            f"the indices {i} {j} {k} {m} are none of i j k l, i j 0 0, i 0 0 0 and 0 0 0 0; "
            "orbitals count from 1"
        )
    return indices
