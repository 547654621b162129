"""One Trotter step of a Pauli sum, as gates."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import groupby

import numpy as np
from scipy.sparse import csr_array, eye_array

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.gates import Gate
from diamond_sim.workloads.matrices import drop_residue
from diamond_sim.workloads.pauli import Term, signs
from diamond_sim.workloads.windows import in_order, qubits_of, restricted

_SUZUKI = 1 / (4 - 4 ** (1 / 3))
# A step of an even order is so many symmetric sweeps, each over this share of its time.
_SWEEPS = {2: (1.0,), 4: (_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI)}


def trotter_gates(terms: Iterable[Term], qubits: int, step_time: float, order: int) -> list[Gate]:
    """e^(−iH · step_time) for a Hermitian H, split to the order 1, 2 or 4. The first gate acts first.

    The terms go by their ascending lists of qubits. Neighbours on the same qubits that commute share a gate.
    """
    if order != 1 and order not in _SWEEPS:
        raise WorkloadError(f"the order of a Trotter step must be 1, 2 or 4, not {order!r}")
    groups = _commuting_groups(terms, qubits)
    places = range(len(groups))
    if order == 1:
        factors = [(place, 1.0) for place in places]
    else:
        halves = [(place, share / 2) for share in _SWEEPS[order] for place in (*places, *reversed(places))]
        runs = groupby(halves, lambda half: half[0])
        factors = [(place, math.fsum(share for _, share in run)) for place, run in runs]

    @cache
    def gate(place: int, share: float) -> Gate:
        targets, group = groups[place]
        return Gate(_exponential(group, targets, qubits, share * float(step_time)), targets)

    return [gate(*factor) for factor in factors]


def _commuting_groups(terms: Iterable[Term], count: int) -> list[tuple[tuple[int, ...], list[Term]]]:
    groups: list[tuple[tuple[int, ...], list[Term]]] = []
    for term in in_order(terms, count):
        qubits = qubits_of(term.x | term.z, count)
        # The identity comes first and is only a phase, so it joins the gate after it.
        if groups and groups[-1][0] in ((), qubits) and all(_commute(term, other) for other in groups[-1][1]):
            groups[-1] = qubits, [*groups[-1][1], term]
        else:
            groups.append((qubits, [term]))
    return [(qubits or (count - 1,), group) for qubits, group in groups]


def _commute(one: Term, other: Term) -> bool:
    return ((one.x & other.z) ^ (one.z & other.x)).bit_count() % 2 == 0


def _exponential(terms: Sequence[Term], qubits: tuple[int, ...], count: int, time: float) -> csr_array:
    """The exponential of commuting terms.

    A Pauli string P squares to 1, so e^(−iθP) = cos θ − i sin θ · P.
    """
    size = 1 << len(qubits)
    limits.require_room(size, 2 * size, 16, f"the exponential of {terms[-1].spelt(count)}")
    rows, product = np.arange(size + 1, dtype=np.int32), eye_array(size, format="csr")
    for term in terms:
        (_, x, z), angle = restricted(term, qubits, count), term.coefficient.real * time
        if not math.isfinite(angle):
            raise WorkloadError(f"the time of a step times the coefficient of {term.spelt(count)} overflows")
        values = -1j * math.sin(angle) * (-1j) ** ((x & z).bit_count() % 4) * signs(rows[:-1], z)
        product = math.cos(angle) * product + csr_array((values, rows[:-1] ^ x, rows), (size, size)) @ product
    product.sort_indices()
    return drop_residue(product)
