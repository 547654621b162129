"""Sums of products of fermionic ladder operators, and their Jordan-Wigner mapping to Pauli strings."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.mappings import JORDAN_WIGNER
from diamond_sim.workloads.matrices import largest_magnitude
from diamond_sim.workloads.pauli import PauliSum, signs

MOLECULAR_DATA = "OpenFermion's MolecularData"


@dataclass(frozen=True)
class Products:
    """Terms of one length. Row t of `factors` is term t from left to right: 2 × mode, + 1 if it creates."""

    factors: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class FermionSum:
    place: str
    form: str  # As in "this is a FermionOperator".
    modes: int
    products: list[Products]
    open_ended: bool = False  # As for `PauliSum`.


def unmapped(place: str, form: str) -> WorkloadError:
    return WorkloadError(f"{place}: this is {form}, not mapped to qubits; add --mapping {JORDAN_WIGNER}")


def from_tensors(place: str, form: str, tensors: Mapping[tuple[int, ...], np.ndarray]) -> FermionSum:
    """A key says which factors create: entry [p, q] of the tensor (1, 0) multiplies a†(p) a(q)."""
    modes = max((length for tensor in tensors.values() for length in tensor.shape), default=0)
    limits.require_qubits(modes, place)
    products = []
    for creates, tensor in tensors.items():
        if tensor.dtype.kind not in "biufc" or not np.isfinite(tensor).all():
            raise WorkloadError(f"{place}: a coefficient is not a finite number")
        limits.require_terms(int(np.count_nonzero(tensor)), place)
        factors = 2 * np.argwhere(tensor) + np.array(creates, np.int64)
        products.append(Products(factors, tensor[tensor != 0]))
    return FermionSum(place, form, modes, products)


def from_integrals(
    place: str, form: str, core: np.ndarray, one_body: np.ndarray, two_body: np.ndarray
) -> FermionSum:
    """A molecule, from integrals over spatial orbitals. Orbital p is modes 2p (up) and 2p + 1 (down).

    `two_body[p, q, r, s]` is (ps|qr), as in OpenFermion: half of it multiplies a†(p) a†(q) a(r) a(s).
    """
    orbitals = len(one_body) if one_body.ndim else 0
    if not orbitals or (core.shape, one_body.shape, two_body.shape) != ((), (orbitals,) * 2, (orbitals,) * 4):
        raise WorkloadError(f"{place}: {form} lacks its integrals; run its calculation first")
    limits.require_orbitals(orbitals, place)
    one = np.zeros((2 * orbitals,) * 2, np.result_type(one_body, float))
    two = np.zeros((2 * orbitals,) * 4, np.result_type(two_body, float))
    for outer, inner in itertools.product((slice(0, None, 2), slice(1, None, 2)), repeat=2):
        one[outer, outer] = one_body
        two[outer, inner, inner, outer] = two_body / 2
    return from_tensors(place, form, {(): core, (1, 0): one, (1, 1, 0, 0): two})


def jordan_wigner(operator: FermionSum) -> PauliSum:
    """Mode p is qubit p, which is 1 if the mode is filled. Its string of Z lies on the qubits before it."""
    actions = [_actions(products, operator.modes) for products in operator.products]
    masks = np.concatenate([np.empty((0, 4), np.int64), *(masks for masks, _ in actions)])
    weights = np.concatenate([np.empty(0, complex), *(weights for _, weights in actions)])
    largest_term = largest_magnitude(weights)
    with np.errstate(over="ignore", invalid="ignore"):
        masks, weights = _merged(masks, weights)
        limits.require_terms(int(np.sum(2.0 ** np.bitwise_count(masks[:, 0]))), operator.place)
        # That a qubit must be 0 or 1 is the factor (I + Z)/2 or (I − Z)/2, which makes two strings of one.
        for bit in 1 << np.arange(operator.modes):
            split = masks[:, 0] & bit != 0
            weights[split] /= 2
            weights = np.concatenate([weights, weights[split] * signs(masks[split, 1], bit)])
            masks = np.concatenate([masks, masks[split] ^ [0, 0, 0, bit]])
    return PauliSum(
        operator.modes, masks[:, 2].copy(), masks[:, 3].copy(), weights, operator.open_ended, largest_term
    )


def _actions(products: Products, modes: int) -> tuple[np.ndarray, np.ndarray]:
    """What each product that is not zero does, as the masks (touched, filled, flips, phases) and a weight.

    It is a term of a `PauliSum` that acts only in the rows where row & touched == filled.
    """
    weights = products.weights.astype(complex)
    touched, filled, flips, phases = masks = np.zeros((4, weights.size), np.int64)
    alive = np.ones(weights.size, bool)
    for factor in products.factors.T.astype(np.int64):
        bit = 1 << (modes - 1 - factor // 2)
        before = (1 << modes) - 2 * bit
        needed = (bit * (factor % 2)) ^ (flips & bit)
        alive &= (filled ^ needed) & touched & bit == 0
        weights *= signs(flips, before)
        touched |= bit
        filled |= needed
        flips ^= bit
        phases ^= before
    # The sign from touched qubits is known. Taking it out gives equal products equal masks.
    weights *= signs(phases, filled)
    phases &= ~touched
    return masks.T[alive], weights[alive]


def _merged(masks: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equal actions are summed, and those that cancel are dropped."""
    distinct, group = np.unique(masks, axis=0, return_inverse=True)
    sums = np.zeros(len(distinct), complex)
    np.add.at(sums, group.ravel(), weights)
    return distinct[sums != 0], sums[sums != 0]
