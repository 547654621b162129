"""Which basis states H connects."""

import numpy as np
from scipy.sparse import csr_array


def components(hamiltonian: csr_array) -> np.ndarray:
    """For each index, the number of the set of indices that H connects it to."""
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(pattern_of(hamiltonian), directed=False)[1])


def pattern_of(hamiltonian: csr_array) -> csr_array:
    return csr_array((np.ones(hamiltonian.nnz), hamiltonian.indices, hamiltonian.indptr), hamiltonian.shape)
