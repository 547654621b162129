"""Collecting fermionic terms, such as OpenFermion's [2^ 0]."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.fermions import FermionSum, Products
from diamond_sim.workloads.pauli import PauliSum
from diamond_sim.workloads.readers.source import ContentError, Operator

_FACTOR = re.compile(r"([0-9]+)(\^?)")


class Ladders:
    def __init__(self, place: str) -> None:
        self._place = place
        self._line = 0  # The first that shows the operator to be fermionic.
        self._factors: dict[int, bytearray] = defaultdict(bytearray)  # By the terms' length.
        self._weights: dict[int, list[complex]] = defaultdict(list)
        self._count = self._modes = 0

    def __len__(self) -> int:
        return self._count

    def declare(self, line: int) -> None:
        self._line = self._line or line

    def add(self, text: str, coefficient: complex) -> None:
        """Add a product of modes, each with ^ if it is created."""
        # Cut short, a number of thousands of digits is still past the limit, and int() takes it.
        factors = [(int(mode.lstrip("0")[:18] or 0), bool(mark)) for mode, mark in _FACTOR.findall(text)]
        self.add_factors(factors, coefficient)

    def add_factors(self, factors: Sequence[tuple[int, bool]], coefficient: complex) -> None:
        """Add the product of (mode, whether it is created) factors, from left to right."""
        if len(factors) > limits.MAX_LADDER_FACTORS:
            raise ContentError(f"a term is past the limit of {limits.MAX_LADDER_FACTORS} ladder operators")
        for mode, _ in factors:
            if not 0 <= mode < limits.most_qubits():
                raise ContentError(
                    f"the fermionic mode {mode} is past the limit of {limits.most_qubits()} qubits"
                )
            self._modes = max(self._modes, mode + 1)
        self._factors[len(factors)].extend(2 * mode + creates for mode, creates in factors)
        self._weights[len(factors)].append(coefficient)
        self._count += 1
        limits.require_terms(self._count, self._place)

    def joined(self, paulis: PauliSum) -> Operator:
        """The whole of a text, whose other terms are `paulis`. The identity, [], belongs to either kind."""
        if not self._count and not self._line:
            return paulis
        if (paulis.flips | paulis.phases).any():
            raise WorkloadError(f"{self._place}: holds both Pauli strings and fermionic terms")
        self._weights[0] += paulis.weights.tolist()
        self._modes = max(self._modes, paulis.qubits)
        return self.finish(paulis.open_ended)

    def finish(self, open_ended: bool = True) -> FermionSum:
        products = [
            Products(
                np.array(self._factors[length], np.uint8).reshape(len(weights), length), np.array(weights)
            )
            for length, weights in self._weights.items()
        ]
        place = f"{self._place}:{self._line}" if self._line else self._place
        return FermionSum(place, "a FermionOperator", self._modes, products, open_ended)
