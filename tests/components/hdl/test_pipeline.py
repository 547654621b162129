"""The pipelined multipliers against NumPy."""

from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest

from diamond_sim.components.hdl.design import convert_dpe
from diamond_sim.components.hdl.pipeline import balanced_cuts
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.interfaces.words import multiply_complex
from diamond_sim.components.rtl.encoding import result_words, to_words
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
    ("is_complex", "stages"),
    [
        (False, 2),
        (False, 4),
        *(pytest.param(*case, marks=pytest.mark.slow) for case in [(False, 10), (True, 2), (True, 19)]),
    ],
)
def test_the_product_is_numpys_and_comes_after_the_stages(is_complex, stages, tmp_path):
    need_icarus()
    library = convert_dpe(Widths(1, is_complex), Variant(stall=True, multiplier_stages=stages))
    name = "complex_pipelined_mul" if is_complex else "fp32_pipelined_mul"
    with np.errstate(all="ignore"):
        if is_complex:
            a, b = mixed_values(1000, True, 1).reshape(2, -1)
            y = np.array([multiply_complex(*pair) for pair in zip(a, b, strict=True)], np.complex64)
        else:
            a, b = (words.view(np.float32) for words in operand_pairs(100, 1))
            y = a * b
    stalls = (np.random.default_rng(1).random(len(a)) < 0.2).tolist()
    on_the_way, expected = [None] * (stages - 1), []
    for product, stall in zip(result_words(y).tolist(), stalls, strict=True):
        expected.append(on_the_way[0])
        if not stall:
            on_the_way = [*on_the_way[1:], product]
    vectors = {"a": to_words(a).tolist(), "b": to_words(b).tolist(), "stall": stalls, "y": expected}
    assert library.modules[name].latency == stages - 1
    assert play(library, name, vectors, tmp_path) == f"PASS {name}: {len(a)} vectors\n"
