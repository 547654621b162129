"""The seven built-in families. Each is a sum of small dense operators, each on a few qubits."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import combinations, product

import numpy as np

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.limits import MAX_QUBITS, MAX_TERM_QUBITS
from diamond_sim.workloads.pauli import PauliSum, signs

# An operator and its qubits, and perhaps further qubits that each get a Z.
Parts = Iterator[tuple[np.ndarray, Sequence[int]] | tuple[np.ndarray, Sequence[int], Sequence[int]]]

_X = np.array([[0.0, 1.0], [1.0, 0.0]])
_ZZ = np.diag([1.0, -1.0, -1.0, 1.0])
_RAISE = np.array([[0.0, 0.0], [1.0, 0.0]])
_NUMBER = np.diag([0.0, 1.0])
_HOP = np.kron(_RAISE, _RAISE.T) + np.kron(_RAISE.T, _RAISE)
_EXCHANGE = 2 * _HOP + _ZZ  # XX + YY + ZZ
_LEVELS = 4


def _bonds(rows: int, columns: int) -> Iterator[tuple[int, int]]:
    """The bonds of a lattice with open edges, whose sites are numbered row by row."""
    sites = rows * columns
    yield from ((site, site + 1) for site in range(sites) if (site + 1) % columns)
    yield from ((site, site + columns) for site in range(sites - columns))


def _heisenberg(rows: int, columns: int) -> Parts:
    return ((_EXCHANGE, bond) for bond in _bonds(rows, columns))


def _qmaxcut(qubits: int) -> Parts:
    return ((-_EXCHANGE / 4, (0, q)) for q in range(1, qubits))


def _maxcut(qubits: int) -> Parts:
    return ((-_ZZ / 2, edge) for edge in product(range(qubits // 2), range(qubits // 2, qubits)))


def _ising(bonds: Iterable[tuple[int, int]], qubits: int) -> Parts:
    yield from ((_ZZ, bond) for bond in bonds)
    yield from ((3 * _X, (q,)) for q in range(qubits))


def _tfim(rows: int, columns: int) -> Parts:
    return _ising(_bonds(rows, columns), rows * columns)


def _tfim_chain(qubits: int) -> Parts:
    cube = ((q, q ^ axis) for q in range(8) for axis in (1, 2, 4) if not q & axis)
    return _ising(cube, 8) if qubits == 8 else _tfim(1, qubits)


def _fermi_hubbard(rows: int, columns: int) -> Parts:
    sites = rows * columns
    for spin, (one, other) in product((0, sites), _bonds(rows, columns)):
        # A Jordan-Wigner string lies on the modes between the two.
        yield -_HOP, (spin + one, spin + other), range(spin + one + 1, spin + other)
    yield from ((2 * np.kron(_NUMBER, _NUMBER), (site, sites + site)) for site in range(sites))


def _bose_hubbard(qubits: int) -> Parts:
    if qubits == 8:
        yield from _unary_bose_hubbard()
        return
    levels = np.arange(_LEVELS, dtype=float)
    create = np.diag(np.sqrt(levels[1:]), -1)
    hop = np.kron(create, create.T) + np.kron(create.T, create)
    sites = [(q + 1, q) for q in range(0, qubits, 2)]
    bonds = len(sites) if len(sites) > 2 else len(sites) - 1
    yield from ((hop, sites[s] + sites[(s + 1) % len(sites)]) for s in range(bonds))
    yield from ((np.diag(levels * (levels - 1)), site) for site in sites)


def _unary_bose_hubbard() -> Parts:
    up_and_down = reduce(np.kron, (_RAISE.T, _RAISE, _RAISE, _RAISE.T))
    for v, w in product(range(_LEVELS - 1), repeat=2):
        amplitude = np.sqrt((v + 1) * (w + 1))
        yield amplitude * (up_and_down + up_and_down.T), (v, v + 1, _LEVELS + w, _LEVELS + w + 1)
    for site, v in product(range(2), range(_LEVELS)):
        yield v * (v - 1) * _NUMBER, (site * _LEVELS + v,)


_CITIES = {cities * (cities - 1).bit_length(): cities for cities in range(2, 16)}


def _tsp(qubits: int) -> Parts:
    cities = _CITIES[qubits]
    width = qubits // cities
    clash = np.diag(np.diag(np.arange(1 << width) < cities).ravel().astype(float))
    slots = [tuple(reversed(range(first, first + width))) for first in range(0, qubits, width)]
    return ((clash, one + other) for one, other in combinations(slots, 2))


@dataclass(frozen=True)
class Family:
    parts: Callable[[int], Parts]
    summary: str
    sizes: str
    allows: Callable[[int], bool]
    in_paper: tuple[int, ...]
    on_lattice: Callable[[int, int], Parts] | None = None
    spins: int = 1  # The qubits of a site, one in each copy of the lattice.


_ANY = "2 or more", lambda n: n >= 2
_EVEN = "2, 4, 6, ...", lambda n: n >= 2 and n % 2 == 0
_TOURS = ", ".join(str(n) for n in _CITIES if n <= MAX_QUBITS), _CITIES.__contains__

FAMILIES = {
    "maxcut": Family(_maxcut, "Max-Cut on a complete bipartite graph", *_ANY, (10, 12, 14)),
    "heisenberg": Family(partial(_heisenberg, 1), "Heisenberg chain", *_ANY, (10, 12, 14), _heisenberg),
    "tsp": Family(_tsp, "Travelling salesman, clash penalty", *_TOURS, (8, 15)),
    "tfim": Family(
        _tfim_chain, "Transverse-field Ising model", "1 or more", lambda n: n >= 1, (8, 10), _tfim
    ),
    "fermi-hubbard": Family(
        lambda n: _fermi_hubbard(1, n // 2), "Fermi-Hubbard chain", *_EVEN, (8, 10), _fermi_hubbard, 2
    ),
    "qmaxcut": Family(_qmaxcut, "Quantum Max-Cut on a star", *_ANY, (8, 10)),
    "bose-hubbard": Family(_bose_hubbard, "Bose-Hubbard ring, four levels a site", *_EVEN, (8, 10)),
}


# The paper's counts of non-zeros and diagonals call for these, and they are not what the family's name says.
EXCEPTIONS = {
    "tfim-8": "tfim-8 is a cube of 12 bonds, to stand in for the paper's instance; other sizes are chains.",
    "bose-hubbard-8": (
        "bose-hubbard-8 is two sites with a qubit for each level, to stand in for the paper's instance; "
        "other sizes have two qubits a site."
    ),
}


def notes_on(name: str) -> tuple[str, ...]:
    """What sets a built-in model apart from its family."""
    family, sides = _parsed(name)
    note = EXCEPTIONS.get(f"{family}-{sides[0]}") if len(sides) == 1 else None
    return (note,) if note else ()


def neel_of(name: str) -> str:
    """The checkerboard as a bit string. With two spins, the odd sites are up and the even ones down."""
    family_name, sides = _parsed(name)
    spins = FAMILIES[family_name].spins
    rows, columns = sides if len(sides) == 2 else (1, sides[0] // spins)
    return "".join(str(sum(place) % 2) for place in product(range(spins), range(rows), range(columns)))


def _parsed(name: str) -> tuple[str, list[int]]:
    """The family, and the qubits or a lattice's rows and columns."""
    family, _, size = name.rpartition("-")
    return family, [int(side) for side in size.split("x")]


def is_built_in(name: str) -> bool:
    family, _, size = name.rpartition("-")
    return family in FAMILIES and re.fullmatch("[0-9]{1,100}(x[0-9]{1,100})?", size) is not None


def nearest_built_in(name: str) -> str | None:
    """A valid name like the one typed, with the same size where the family has it."""
    lattice = re.fullmatch(r"(.*?)([0-9]{1,2}) ?[xX×*] ?([0-9]{1,2})", name)
    stem = lattice[1].lower() if lattice else name.lower().rstrip("0123456789")
    typed = name[len(stem) :][:3]
    stem = stem.strip("-_ ")
    alike = difflib.get_close_matches(stem, FAMILIES, n=1)
    alike += [family for family in FAMILIES if len(stem) > 2 and stem in family]
    if not alike:
        return None
    if lattice and (fitting := [family for family in alike if FAMILIES[family].on_lattice]):
        return f"{fitting[0]}-{lattice[2]}x{lattice[3]}"
    family = FAMILIES[alike[0]]
    return (
        f"{alike[0]}-{int(typed) if typed.isdecimal() and family.allows(int(typed)) else family.in_paper[0]}"
    )


def built_in(name: str) -> PauliSum:
    """The model's terms, less the identity."""
    family_name, sides = _parsed(name)
    family = FAMILIES[family_name]
    if len(sides) == 1:
        qubits, parts = sides[0], partial(family.parts, *sides)
    elif family.on_lattice:
        qubits, parts = math.prod(sides) * family.spins, partial(family.on_lattice, *sides)
    else:
        lattices = ", ".join(other for other in FAMILIES if FAMILIES[other].on_lattice)
        raise WorkloadError(f"{name}: {family_name} has no lattice; these have: {lattices}")
    if qubits > MAX_TERM_QUBITS:
        raise WorkloadError(
            f"{name}: a matrix of 2^{qubits} rows would take more than 2^{qubits} bytes of memory; "
            f"the limit is {MAX_QUBITS} qubits for a matrix, and {MAX_TERM_QUBITS} for Pauli terms"
        )
    if not family.allows(qubits):
        if len(sides) == 2:
            raise WorkloadError(f"{name}: the lattice has too few sites")
        raise WorkloadError(f"{name}: there is no such size; {family_name}-N takes N = {family.sizes}")
    expanded = [_expand(qubits, *part) for part in parts()]
    flips, phases, weights = (np.concatenate(column) for column in zip(*expanded, strict=True))
    kept = (flips | phases) != 0
    return PauliSum(qubits, flips[kept], phases[kept], weights[kept])


def _expand(
    qubits: int, operator: np.ndarray, targets: Sequence[int], string: Sequence[int] = ()
) -> tuple[np.ndarray, ...]:
    """Flips, phases and weights of an operator whose Kronecker factors act on `targets`, in that order."""
    local = np.arange(len(operator))
    weights = operator[local, local ^ local[:, None]] @ signs(local[:, None], local) / local.size
    masks = np.zeros(local.size, np.int64)
    for bit, qubit in enumerate(reversed(targets)):
        masks |= ((local >> bit) & 1) << (qubits - 1 - qubit)
    flips, phases = np.nonzero(weights)
    return masks[flips], masks[phases] | sum(1 << (qubits - 1 - q) for q in string), weights[flips, phases]
