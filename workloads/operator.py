"""What loading gives: Pauli terms or a matrix, under a name."""

import numbers
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.workloads import matrices
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.pauli import PauliSum, Term, pauli_matrix
from diamond_sim.workloads.pauli_action import PauliAction


def is_qubit_number(wire: Hashable) -> bool:
    """Whether a wire's label can be the number of its qubit."""
    return isinstance(wire, numbers.Integral) and int(wire) >= 0


def classes_of(value: object) -> list[tuple[str, str]]:
    """The library and the name of its class, and of each base class. So no library need be imported."""
    return [(kind.__module__.partition(".")[0], kind.__name__) for kind in type(value).__mro__]


@dataclass(frozen=True, eq=False)
class Operator:
    """A square operator, Hermitian or not. Of Pauli terms, only `matrix` takes room that grows with 2^qubits.

    `held` is a canonical matrix (see `matrices`), or a `PauliSum` that has been `merged`.
    """

    name: str
    held: PauliSum | csr_array
    notes: tuple[str, ...] = ()  # What a report on this operator should tell its reader.
    wires: tuple[Hashable, ...] = ()  # PennyLane's or Cirq's labels for the qubits.
    from_qiskit: bool = False  # Qiskit numbers the qubits from the other end.
    neel: str = ""  # A built-in model's Néel state as a bit string, where it is not 0101...

    @classmethod
    def of_terms(cls, name: str, qubits: int, terms: Iterable[Term]) -> "Operator":
        return cls(name, PauliSum.of_terms(qubits, terms).merged(name))

    @cached_property
    def matrix(self) -> csr_array:
        """The canonical matrix, built at first use. One that would not fit is refused then."""
        return pauli_matrix(self.held, self.name) if isinstance(self.held, PauliSum) else self.held

    @cached_property
    def terms(self) -> tuple[Term, ...] | None:
        """One `Term` for each Pauli string, sorted by x and then z. A plain matrix has None."""
        return self.held.terms() if isinstance(self.held, PauliSum) else None

    def apply(self, states: np.ndarray) -> np.ndarray:
        """The operator times N values or an N × S array, in float64. It builds no matrix."""
        if isinstance(self.held, PauliSum) and "matrix" not in vars(self):
            return self._action(states)
        return matrices.times_vector(self.matrix, states)

    @cached_property
    def _action(self) -> PauliAction:
        assert isinstance(self.held, PauliSum)
        return PauliAction(self.held.terms(), self.held.qubits)

    @property
    def dimension(self) -> int:
        return 1 << self.held.qubits if isinstance(self.held, PauliSum) else int(self.held.shape[0])

    @property
    def qubits(self) -> int | None:
        """The number of qubits, or None unless the dimension is a power of two."""
        return matrices.qubit_count(self.dimension)

    @property
    def is_real(self) -> bool:
        """Whether every entry of the matrix is real."""
        return self.held.is_real if isinstance(self.held, PauliSum) else self.held.dtype.kind != "c"

    @cached_property
    def asymmetry(self) -> str | None:
        """The term or entry that is farthest from Hermitian, in words. A Hermitian operator has None."""
        return self.held.asymmetry() if isinstance(self.held, PauliSum) else matrices.asymmetry(self.held)

    @property
    def is_hermitian(self) -> bool:
        return self.asymmetry is None

    def require_hermitian(self) -> None:
        """Refuse an operator that cannot be evolved."""
        if self.asymmetry:
            raise WorkloadError(
                f"{self.name}: the matrix is not Hermitian: {self.asymmetry}. An evolution needs a "
                "Hermitian H. For a Liouvillian or any other square operator, use chip.put(L) of a "
                "diamond_sim.Session in Python; `multiply` takes any square pair"
            )
