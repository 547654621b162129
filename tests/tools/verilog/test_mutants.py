"""A sample of the benchmark `mutants`, and that its proofs can tell."""

import pytest

from benchmarks import mutants
from benchmarks.mutants import UNITS
from support.hardware import need_cosimulation
from support.needs import need_program

DPE, MULTIPLIER, ADDER, _, STAGED_DPE, STAGED_MULTIPLIER = UNITS


@pytest.fixture(autouse=True)
def programs():
    need_cosimulation()
    need_program("yosys")
    need_program("yosys-abc", "yosys")


@pytest.mark.parametrize("unit", [DPE, MULTIPLIER, ADDER], ids=lambda unit: unit.title)
@pytest.mark.slow
def test_a_sample_is_caught_by_both_checks_or_proved_equivalent(unit):
    found = {str(mutant): verdict for mutant, verdict in mutants.verdicts(unit, 3)}
    assert {"both"} <= set(found.values()) <= {"both", "equivalent"}, found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "before", "after", "is_equivalent"),
    [
        (DPE, "a_out_value <= 0", "a_out_value <= 1", True),
        (DPE, "product_value <= result", "product_value <= (result)", False),
        (STAGED_DPE, "a_out_value <= 0", "a_out_value <= 1", True),
        (STAGED_DPE, ".stall(stall)", ".stall(1'b0)", False),
        (STAGED_DPE, ".a(a_out_value)", ".a(b_out_value)", False),
        (ADDER, "== 255", ">= 255", True),
        (ADDER, "kept[0] = 1", "kept[0] = 0", False),
    ],
)
def test_the_proof_tells_a_fault_from_a_harmless_change(unit, before, after, is_equivalent):
    mutant = next(each for each in unit.mutants() if before in each.before and after in each.after)
    assert mutants.is_proved_equivalent(unit, mutant) is is_equivalent
