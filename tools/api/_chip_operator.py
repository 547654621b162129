"""What `Session.put` gives: a SciPy `LinearOperator` whose products run on the chip."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse
from scipy.sparse.linalg import LinearOperator

from diamond_sim._keywords import with_keywords
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.algebra import Algebra
from diamond_sim.tools.session.operands import ScaledMatrix, unscaled
from diamond_sim.tools.session.product import require_same_size
from diamond_sim.workloads.operator import Operator

InUse = Callable[[], AbstractContextManager[Algebra]]


@with_keywords
class ChipOperator(LinearOperator):
    """Times a vector or an N × S array it gives an array, and times another of its kind, an operator."""

    def __init__(self, in_use: InUse, source: Operator | ScaledMatrix) -> None:
        self._in_use, self._source = in_use, source
        if isinstance(source, Operator):
            dimension, is_complex = source.dimension, not source.is_real
        else:
            dimension, is_complex = source.values.shape[0], source.is_complex
        super().__init__(np.dtype(complex if is_complex else float), (dimension, dimension))

    def __repr__(self) -> str:
        return f"<{self.shape[0]:,} x {self.shape[1]:,} operator {self._source.name!r} on the chip>"

    @property
    def matrix(self) -> csr_array:
        """Its entries as a SciPy array. Reading them is free, also after the session's end."""
        return self._operator.matrix

    def dot(self, other: Any) -> Any:
        if isinstance(other, ChipOperator):
            require_own(self._in_use, other)
            require_same_size([(side._source.name, side.shape[0]) for side in (self, other)])
            with self._in_use() as algebra:
                return ChipOperator(self._in_use, algebra.multiply(self._operand, other._operand))
        if isinstance(other, LinearOperator) or np.isscalar(other):
            return super().dot(other)
        return self.matvec(other)

    def matvec(self, states: Any) -> np.ndarray:
        array = self._checked(states)
        with self._in_use() as algebra:
            columns, source = array.reshape(len(array), -1), self._source
            product = algebra.apply_in_windows(source, columns) if isinstance(source, Operator) else None
            return (algebra.apply(self._operand, columns) if product is None else product).reshape(
                array.shape
            )

    matmat = _matvec = _matmat = matvec

    def _adjoint(self) -> "ChipOperator":
        return self._conjugate_transpose

    @cached_property
    def _conjugate_transpose(self) -> "ChipOperator":
        """The chip cannot transpose, so this is another matrix in its memory."""
        if self._operator.is_hermitian:
            return self
        return ChipOperator(self._in_use, Operator(f"{self._source.name}†", csr_array(self.matrix.conj().T)))

    @cached_property
    def _operator(self) -> Operator:
        if isinstance(held := self._source, Operator):
            return held
        matrix = unscaled(held.name, held.values, held.exponent, None).astype(self.dtype)
        matrix.sort_indices()
        return Operator(held.name, matrix)

    @cached_property
    def _operand(self) -> ScaledMatrix:
        source = self._source
        return source if isinstance(source, ScaledMatrix) else ScaledMatrix(source.name, source.matrix)

    def _checked(self, states: Any) -> np.ndarray:
        name, dimension = self._source.name, self.shape[0]
        if issparse(states):
            raise UsageError(
                f"{name} cannot multiply a sparse matrix; put that on the chip, or use .toarray()"
            )
        array = np.asarray(states)
        if array.dtype.kind not in "biufc":
            raise UsageError(f"{name} multiplies arrays of numbers, not a {type(states).__name__}")
        if array.ndim not in (1, 2) or len(array) != dimension or not array.size:
            raise UsageError(
                f"{name} is {dimension:,} x {dimension:,}, so it takes a vector of {dimension:,} values, "
                f"or such vectors as columns, and not an array of shape {array.shape}"
            )
        return array


def operator_in(in_use: InUse, held: ChipOperator) -> Operator:
    require_own(in_use, held)
    return held._operator


def require_own(in_use: InUse, held: ChipOperator) -> None:
    if held._in_use != in_use:
        raise UsageError(f"{held._source.name} belongs to another session; put its .matrix into this one")
