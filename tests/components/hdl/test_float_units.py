"""The Verilog multiplier and adder against NumPy."""

import operator

import numpy as np
import pytest

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.arithmetic.units import float_add, float_mul
from diamond_sim.components.hdl.design import convert_accumulator, convert_dpe
from diamond_sim.components.hdl.hierarchy import Library, converting
from diamond_sim.components.hdl.wires import Widths, bits
from diamond_sim.tools.verilog.float_corners import product_corners, sum_corners
from diamond_sim.tools.verilog.float_vectors import operand_pairs, unit_vectors
from support.hardware import converted, need_icarus, play

PAIRS_OF_EACH_KIND, SEED, VECTORS = 28_500, 2, 203_344
UNITS = [("fp32_mul", operator.mul), ("fp32_add", operator.add)]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "operation"), UNITS)
def test_a_unit_matches_numpy_bit_for_bit(name, operation, tmp_path):
    need_icarus()
    vectors = unit_vectors(operation, PAIRS_OF_EACH_KIND, Number(), SEED)
    assert play(converted(), name, vectors, tmp_path) == f"PASS {name}: {VECTORS} vectors\n"


@pytest.mark.parametrize(("name", "operation"), UNITS)
def test_the_vectors_reach_every_corner(name, operation):
    a, b = operand_pairs(PAIRS_OF_EACH_KIND, Number(), SEED)
    tiny = np.finfo(np.float32).tiny
    with np.errstate(all="ignore"):
        result, exact = operation(a, b), operation(a.astype(float), b.astype(float))
        other_neighbour = np.nextafter(result, np.where(exact > result, np.inf, -np.inf).astype(np.float32))
        tie = np.isfinite(result) & (exact == (result.astype(float) + other_neighbour) / 2)
        corners = {
            "ties rounded up": tie & (abs(result) > abs(exact)),
            "ties rounded down": tie & (abs(result) < abs(exact)),
            "subnormal operands": (a != 0) & (abs(a) < tiny),
            "subnormal results": (result != 0) & (abs(result) < tiny),
            "overflows": np.isfinite(exact) & np.isinf(result),
            "cancellations": abs(a + b) < abs(a) / 1024,
        }
    assert {corner: found.sum() for corner, found in corners.items() if found.sum() < 1000} == {}
    assert (np.isnan(result) & ~np.isnan(a) & ~np.isnan(b)).any()
    assert ((result == 0) & np.signbit(result)).any()


@pytest.mark.parametrize(
    ("name", "convert", "operation", "corners"),
    [
        ("fp64_mul", convert_dpe, operator.mul, product_corners),
        ("fp64_add", convert_accumulator, operator.add, sum_corners),
    ],
)
@pytest.mark.slow
def test_a_float64_unit_matches_numpy_bit_for_bit(name, convert, operation, corners, tmp_path):
    need_icarus()
    number = Number("float64")
    vectors = unit_vectors(operation, 1000, number, SEED, corners(number, SEED))
    results = np.array(vectors["y"], np.uint64).view(np.float64)
    assert (
        np.isinf(results).sum() > 500 and ((results != 0) & (abs(results) < np.finfo(float).tiny)).sum() > 300
    )
    printed = play(convert(Widths(1, number)), name, vectors, tmp_path)
    assert printed == f"PASS {name}: {len(results)} vectors\n"


class EightBits(Number):
    exponent_bits, fraction_bits = 4, 3


@pytest.mark.parametrize(("logic", "operation"), [(float_mul, operator.mul), (float_add, operator.add)])
def test_every_pair_of_an_eight_bit_format(logic, operation, tmp_path):
    need_icarus()
    library = Library("A narrow format.")
    with converting():
        library.add("narrow", logic, bits(8), bits(8), bits(8), EightBits())
    exponent, fraction = np.divmod(np.arange(128), 8)
    # The code of infinity, 120, stands here for the power of two at which rounding overflows.
    steps = np.where(exponent, 8 + fraction, fraction) * 2.0 ** (np.maximum(exponent, 1) - 10)
    magnitudes = np.concatenate([steps[:120], [np.inf], [np.nan] * 7])
    values = np.concatenate([magnitudes, -magnitudes])
    a, b = np.divmod(np.arange(256 * 256), 256)
    with np.errstate(invalid="ignore"):
        exact = operation(values[a], values[b])
    nearest = np.rint(np.interp(abs(exact), steps[:121], np.arange(121)))
    y = np.where(np.isnan(exact), 0b0_1111_100, nearest + 128 * np.signbit(exact)).astype(int)
    vectors = {"a": a.tolist(), "b": b.tolist(), "y": y.tolist()}
    assert play(library, "narrow", vectors, tmp_path) == "PASS narrow: 65536 vectors\n"
