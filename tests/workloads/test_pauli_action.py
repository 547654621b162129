import tracemalloc

import numpy as np
import pytest

from diamond_sim.workloads import pauli_action
from diamond_sim.workloads.loading import load_operator
from diamond_sim.workloads.operator import Operator
from diamond_sim.workloads.pauli import Term
from diamond_sim.workloads.pauli_action import PauliAction


def random_strings(rng, qubits):
    strings = []
    for _ in range(rng.integers(1, 25)):
        letters = np.full(qubits, "I")
        first = rng.integers(qubits)
        places = first + np.arange(rng.integers(4)) if rng.random() < 0.6 else rng.integers(qubits, size=3)
        letters[places % qubits] = rng.choice(list("XYZ"), len(places))
        strings.append("".join(letters))
    return strings


def term(string, coefficient):
    masks = (int("".join("01"[letter in letters] for letter in string), 2) for letters in ("XY", "YZ"))
    return Term(coefficient, *masks)


@pytest.mark.parametrize("seed", range(40))
def test_it_is_the_sum_of_kronecker_products(seed, kron_sum, monkeypatch):
    rng = np.random.default_rng(seed)
    qubits, is_real = int(rng.integers(1, 8)), seed % 2
    if seed % 4 < 2:
        for name, small in {"_PIECE_VALUES": 16, "_PIECE_BITS": 3, "_KEPT_FACTORS": 0}.items():
            monkeypatch.setattr(pauli_action, name, small)
    pairs = [
        (string, rng.normal() * (1j ** string.count("Y") if is_real else np.exp(1j * rng.normal())))
        for string in random_strings(rng, qubits)
    ]
    action, matrix = PauliAction([term(*pair) for pair in pairs], qubits), kron_sum(*pairs)
    for shape in ((1 << qubits,), (1 << qubits, 3)):
        real = rng.normal(size=shape)
        assert action(real).dtype == (float if is_real else complex)
        for states in (real, real + 1j * rng.normal(size=shape), np.asfortranarray(real, np.complex64)):
            np.testing.assert_allclose(action(states), matrix @ states, atol=1e-12)
            for scale, order in ((-2.0, "C"), (0.5j, "C"), (3, "F")):
                out = np.ones(shape, complex, order)
                action.add_to(out, states, scale)
                np.testing.assert_allclose(out, 1 + scale * matrix @ states, atol=1e-12)


def test_a_sum_may_be_its_own_input():
    operator, states = load_operator("tfim-3x3"), np.arange(512.0)
    expected = states + operator.matrix @ states
    PauliAction(operator.terms, 9).add_to(states, states)
    np.testing.assert_allclose(states, expected)


def test_no_terms_give_zero_and_a_wrong_length_is_refused():
    assert not Operator.of_terms("none", 2, [Term(0, 1, 0)]).apply(np.ones(4)).any()
    with pytest.raises(ValueError, match="H has 4 rows"):
        PauliAction([], 2)(np.ones(8))


def test_an_operator_applies_itself_in_little_more_room_than_the_result():
    operator, state = load_operator("heisenberg-3x6"), np.ones(1 << 18)
    tracemalloc.start()
    result = operator.apply(state)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # All spins along X is an eigenstate, with 1 for each bond.
    np.testing.assert_allclose(result, 27)
    assert peak < 2 * state.nbytes and "matrix" not in vars(operator)
