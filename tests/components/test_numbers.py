import numpy as np
import pytest
from scipy import sparse

from diamond_sim import Config
from diamond_sim.components.config.numbers import Number


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_a_number_agrees_with_numpy(dtype):
    facts = np.finfo(dtype)
    number = Number(facts.dtype.name, np.dtype(dtype).kind == "c")
    assert (number.exponent_bits, number.fraction_bits, number.bits) == (facts.nexp, facts.nmant, facts.bits)
    assert (number.dtype, number.real_dtype, number.epsilon) == (dtype, facts.dtype, facts.eps)
    assert number.bytes == np.dtype(dtype).itemsize
    for array in (np.array([[0.1]]), sparse.csr_array([[0.1]])):
        assert number.rounded(array).dtype == dtype
        assert number.rounded(array)[0, 0] == dtype(0.1)


def test_the_chip_computes_in_single_precision():
    assert Config().number(True) == Number("float32", True)
