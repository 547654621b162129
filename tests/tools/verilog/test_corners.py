"""The directed operands are what they claim to be, by exact arithmetic, and the traffic uses them all."""

from fractions import Fraction

import numpy as np
import pytest

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl.encoding import to_words
from diamond_sim.tools.verilog.dpe_traffic import PaperTraffic
from diamond_sim.tools.verilog.float_corners import product_corners, sum_corners


def remainders(pairs, operation):
    """For each finite result: whether it is subnormal, and what rounding takes off, in last places."""
    facts = np.finfo(pairs[0].dtype)
    for a, b in zip(*pairs, strict=True):
        if np.isfinite([a, b]).all() and (exact := abs(operation(Fraction(float(a)), Fraction(float(b))))):
            exponent = exact.numerator.bit_length() - exact.denominator.bit_length()
            yield (
                exponent < facts.minexp,
                exact / Fraction(2) ** (max(exponent, facts.minexp) - facts.nmant) % 1,
            )


@pytest.mark.parametrize(("number", "seed"), [(Number(), 0), (Number(), 1), (Number("float64"), 2)])
def test_a_tie_is_broken_by_one_bit_at_each_depth(number, seed):
    def broken_ties(depths):
        return {Fraction(1, 2) + Fraction(1, 2**depth) for depth in depths} | {Fraction(1, 2)}

    digits = number.fraction_bits + 1
    products = list(remainders(product_corners(number, seed), Fraction.__mul__))
    assert broken_ties(range(2, digits + 1)) <= {rest for is_subnormal, rest in products if not is_subnormal}
    assert broken_ties(range(2, digits + 5)) <= {rest for is_subnormal, rest in products if is_subnormal}
    assert broken_ties(range(2, digits + 1)) <= {
        rest for _, rest in remainders(sum_corners(number, seed), Fraction.__add__)
    }


@pytest.mark.parametrize("is_complex", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_default_run_multiplies_every_corner_and_shows_its_product(is_complex):
    traffic, snapshots = (
        PaperTraffic(Widths(16, Number(is_complex=is_complex)), Variant(stall=True, multiplier_stages=4), 0),
        [],
    )
    traffic.record(10_000, snapshots.append)
    taken = [each for each in snapshots if not each["stall"] or each["reset"]]
    shown = {
        (now["a_out_value"], now["b_out_value"])
        for place, now in enumerate(taken[:-4])
        if now.get("status_multiply") and not any(later["reset"] for later in taken[place : place + 5])
    }
    assert traffic.corners_done == len(traffic.corners) > 2000
    assert {tuple(to_words(pair)) for pair in traffic.corners} <= shown


def test_traffic_that_is_left_unfinished_leaves_numpys_warnings_as_they_were():
    before, process = np.geterr(), PaperTraffic(Widths(16, Number()), Variant(), 0).run(9, None)
    next(process)
    assert np.geterr() == before
