"""What the lean DPE and accumulator must do, cycle by cycle, with NumPy's arithmetic."""

import operator
from collections.abc import Iterator
from random import Random

import numpy as np

from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.interfaces.words import multiply_complex
from diamond_sim.components.rtl.encoding import result_word, to_word
from diamond_sim.components.storage.formats import MASKS, OFFSETS
from diamond_sim.tools.verilog.dpe_traffic import Snapshot
from diamond_sim.tools.verilog.float_vectors import mixed_values

_TERMS_BETWEEN_RESETS = 20


def lean_dpe_snapshots(widths: Widths, variant: Variant, cycles: int, seed: int) -> Iterator[Snapshot]:
    """Operands with gaps, stalls and resets. The fields of what is not valid may hold anything."""
    draw, multiply = Random(seed), multiply_complex if widths.number.is_complex else operator.mul
    values = mixed_values(2 * cycles, widths.number, seed).reshape(2, cycles)
    no_product = {"product_valid": 0}
    held: Snapshot = {}
    products: list[Snapshot] = [{}]
    for cycle, (a, b) in enumerate(values.T):
        reset = cycle == 0 or draw.random() < 0.01
        stall = variant.stall and draw.random() < 0.2
        given = {"reset": int(reset), "stall": int(stall)}
        leaving: Snapshot = {}
        for side, index, value in (("a", "i", a), ("b", "j", b)):
            valid = int(draw.random() < 0.8)
            fields = {index: draw.getrandbits(widths.index), "value": to_word(value)}
            given |= {f"{side}_in_{name}": word for name, word in (fields | {"valid": valid}).items()}
            leaving |= {f"{side}_out_{name}": word for name, word in fields.items() if valid}
            leaving[f"{side}_out_valid"] = valid
        yield given | held | products[0]
        if reset:
            held, products = {"a_out_valid": 0, "b_out_valid": 0}, [no_product] * (variant.latency + 2)
        elif not stall:
            made = no_product
            if given["a_in_valid"] and given["b_in_valid"]:
                with np.errstate(all="ignore"):
                    word = result_word(multiply(a, b))
                made = {"product_valid": 1, "product_value": word}
                made |= {"product_i": given["a_in_i"], "product_j": given["b_in_j"]}
            held, products = leaving, [*products[1:], made]


def lean_accumulator_snapshots(widths: Widths, is_xor: bool, cycles: int, seed: int) -> Iterator[Snapshot]:
    """Terms of a few elements at a time. The memory answers with noise wherever it is allowed to."""
    draw, locate = Random(seed), (MASKS if is_xor else OFFSETS).address
    values = mixed_values(cycles, widths.number, seed)
    no_write = {"write_enable": 0}
    for terms in values.reshape(-1, _TERMS_BETWEEN_RESETS):
        inputs = ("reset", "product_valid", "product_i", "product_j", "product_value", "read_value")
        yield dict.fromkeys(inputs, 1)
        elements = [[draw.getrandbits(widths.index) for _ in "ij"] for _ in range(3)]
        sums = {int(locate(*element)): values.dtype.type(0) for element in elements}
        memory, answer, write, next_write = dict.fromkeys(sums, 0), 0, no_write, no_write
        for term in terms:
            (i, j), valid = draw.choice(elements), int(draw.random() < 0.8)
            address = int(locate(i, j))
            given = dict(zip(inputs, (0, valid, i, j, to_word(term), answer), strict=True))
            yield given | write | {"read_enable": valid, "read_address": address}
            is_known = valid and write.get("write_address") != address
            answer = memory[address] if is_known else draw.getrandbits(widths.value)
            if write["write_enable"]:
                memory[write["write_address"]] = write["write_value"]
            write, next_write = next_write, no_write
            if valid:
                with np.errstate(all="ignore"):
                    sums[address] += term
                next_write = {
                    "write_enable": 1,
                    "write_address": address,
                    "write_value": result_word(sums[address]),
                }
