"""The pipelined multipliers against NumPy."""

from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.design import convert_dpe, unit_name
from diamond_sim.components.hdl.pipeline import balanced_cuts
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.interfaces.words import multiply_complex
from diamond_sim.components.rtl.encoding import as_results, to_words
from diamond_sim.tools.verilog.float_vectors import mixed_values, operand_pairs
from support.hardware import need_icarus, play


def test_no_other_cuts_give_a_faster_slowest_stage():
    def slowest(delays, cuts):
        return max(sum(delays[first:end]) for first, end in pairwise([0, *cuts, len(delays)]))

    random = np.random.default_rng(1)
    for count in [*range(8)] * 5:
        delays = random.integers(1, 30, 6).tolist()
        cuts = balanced_cuts(delays, count)
        best = min(slowest(delays, other) for other in combinations_with_replacement(range(1, 6), count))
        assert (len(cuts), slowest(delays, cuts)) == (count, best)


# With the most stages here, every step is cut off from the next, and one of them twice.
@pytest.mark.parametrize(
    ("number", "stages"),
    [
        (Number(), 2),
        (Number(), 4),
        (Number("float64"), 11),
        pytest.param(Number(), 10, marks=pytest.mark.slow),
        *(
            pytest.param(Number(precision, True), stages, marks=pytest.mark.slow)
            for precision, stages in [("float32", 2), ("float32", 19), ("float64", 21)]
        ),
    ],
)
def test_the_product_is_numpys_and_comes_after_the_stages(number, stages, tmp_path):
    need_icarus()
    library = convert_dpe(Widths(1, number), Variant(stall=True, multiplier_stages=stages))
    name = unit_name("mul", number, is_pipelined=True)
    with np.errstate(all="ignore"):
        if number.is_complex:
            a, b = mixed_values(1000, number, 1).reshape(2, -1)
            y = np.array([multiply_complex(*pair) for pair in zip(a, b, strict=True)], number.dtype)
        else:
            a, b = operand_pairs(100, number, 1)
            y = a * b
    stalls = (np.random.default_rng(1).random(len(a)) < 0.2).tolist()
    on_the_way, expected = [None] * (stages - 1), []
    for product, stall in zip(to_words(as_results(y)), stalls, strict=True):
        expected.append(on_the_way[0])
        if not stall:
            on_the_way = [*on_the_way[1:], product]
    vectors = {"a": to_words(a), "b": to_words(b), "stall": stalls, "y": expected}
    assert library.modules[name].latency == stages - 1
    assert play(library, name, vectors, tmp_path) == f"PASS {name}: {len(a)} vectors\n"
