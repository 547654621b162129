import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diamond_sim.workloads import pauli
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.readers.terms import TermCollector

COEFFICIENTS = st.sampled_from([1, -1, 0.5, 0, 2j, 0.25 - 3j])
SUMS = st.integers(1, 7).flatmap(
    lambda n: st.lists(
        st.tuples(st.text("IXYZ", min_size=n, max_size=n), COEFFICIENTS), min_size=1, max_size=30
    )
)


def build(pairs):
    terms = TermCollector("h")
    for label, coefficient in pairs:
        terms.add(label, coefficient)
    return pauli.pauli_matrix(terms.finish().merged("h"), "h")


@settings(max_examples=60)
@given(SUMS, st.sampled_from([1, 4, 16]))
def test_sums_match_kronecker_products_however_the_rows_are_cut(kron_sum, pairs, height):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pauli, "_block_height", lambda terms, _: min(height, 1 << terms.qubits))
        matrix = build(pairs)
    np.testing.assert_array_equal(matrix.toarray(), kron_sum(*pairs))
    assert matrix.has_canonical_format
    assert matrix.data.all()


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 1), st.sampled_from("IXYZ")), max_size=6))
def test_factors_on_one_qubit_multiply_in_order(kron_sum, factors):
    terms = TermCollector("h")
    terms.add_factors(factors, 1)
    expected = np.eye(4)
    for qubit, letter in factors:
        expected = expected @ kron_sum(("I" * qubit + letter + "I" * (1 - qubit), 1))
    np.testing.assert_array_equal(pauli.pauli_matrix(terms.finish(2).merged("h"), "h").toarray(), expected)


def test_the_matrix_outgrows_a_low_estimate(monkeypatch, kron_sum):
    monkeypatch.setattr(pauli, "_sample", lambda *_: (0.0, 0.0))
    monkeypatch.setattr(pauli, "_BLOCK_ENTRIES", 1)
    pairs = [("XYZIXYZ", 1), ("ZZIIIIX", 2), ("IIIIIII", 3)]
    np.testing.assert_array_equal(build(pairs).toarray(), kron_sum(*pairs))


def test_real_coefficients_give_an_exactly_hermitian_matrix():
    random = np.random.default_rng(1)
    labels = ["".join(random.choice(list("IXYZ"), 9, p=[0.45, 0.05, 0.05, 0.45])) for _ in range(500)]
    matrix = build(zip(labels, random.normal(size=500), strict=True))
    assert (matrix != matrix.conj().T).nnz == 0


def test_an_overflowing_sum_is_refused():
    with pytest.raises(WorkloadError, match="overflows"):
        build([("Z", 1e308), ("I", 1e308)])
