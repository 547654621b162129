from functools import reduce

import numpy as np
import pytest

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_workload

PAULIS = {"I": [[1, 0], [0, 1]], "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


@pytest.fixture(scope="session")
def kron_sum():
    """The dense matrix of (label, coefficient) pairs, by Kronecker products."""
    return lambda *terms: sum(
        value * reduce(np.kron, [np.array(PAULIS[letter]) for letter in label]) for label, value in terms
    )


@pytest.fixture
def read(saved):
    """The dense matrix of a file with this content."""
    return lambda content, **options: load_workload(saved(content), **options).matrix.toarray()


@pytest.fixture
def refusal(saved, tmp_path):
    """The message with which a file of this content is refused, starting at its name, h."""

    def refuse(content, **options):
        with pytest.raises(WorkloadError) as caught:
            load_workload(saved(content), **options)
        assert "\n" not in str(caught.value)
        return str(caught.value).replace(f"{tmp_path}/", "")

    return refuse
