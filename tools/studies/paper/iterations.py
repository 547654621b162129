"""The paper's Iter, by the rule of its authors' scripts. The paper itself gives no time step."""

from itertools import count

from scipy.sparse import csr_array

TIME_STEP = 0.0012
LAST_TERM = 1e-8


def iterations(hamiltonian: csr_array) -> int:
    """The first i with x^i ÷ i! below the last term, for x = the time step × the main diagonal's peak."""
    x, term = TIME_STEP * abs(hamiltonian.diagonal()).max(), 1.0
    return next(i for i in count(1) if (term := term * x / i) < LAST_TERM)
