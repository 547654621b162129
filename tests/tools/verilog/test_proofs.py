"""The proofs hold, and fail on hardware that is broken."""

import re
import shlex
import subprocess
import sys

import pytest

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.design import CoreDesign
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl import programs
from diamond_sim.tools.verilog.proofs import checker, prove
from support.needs import need_program

SMALL = CoreDesign(2, 2, Widths(2, Number()))


@pytest.fixture(autouse=True)
def yosys():
    need_program("yosys")


@pytest.fixture
def plant(monkeypatch):
    def edit(file, pattern, replacement):
        right = prove.without_multipliers

        def edited(library):
            sources = right(library)
            text, count = re.subn(pattern, replacement, sources[file])
            assert count, f"{pattern} is not in {file}"
            return sources | {file: text}

        monkeypatch.setattr(prove, "without_multipliers", edited)

    return edit


def test_the_dpe_is_proved():
    assert prove.prove_dpe(SMALL).fault is None


BROKEN_DPES = {
    "live bit": (r" && b_out_live\b", "", "products are not exactly"),
    "comparator": (r"a_out_j <= b_out_i", "a_out_j < b_out_i", "due to leave does not|leaves before"),
}


@pytest.mark.parametrize("fault", BROKEN_DPES)
def test_a_broken_dpe_fails_its_proof(plant, fault):
    *edit, message = BROKEN_DPES[fault]
    plant("dpe.v", *edit)
    assert re.search(message, prove.prove_dpe(SMALL).fault)


def harness(condition):
    return f"""module proof (input clk, input [3:0] x, output never, output bad);
        reg [2:0] cycle = 0;
        reg [3:0] kept = 0;
        always @(posedge clk) begin cycle <= cycle + 1; if (cycle == 0) kept <= x; end
        assign never = 0, bad = {condition};
        endmodule"""


@pytest.mark.parametrize("cycles", [None, 6])
def test_a_counter_example_is_the_earliest_and_has_its_inputs(cycles):
    found = checker.find_violation(harness("cycle >= 5 && kept == 11"), {}, cycles)
    assert (found.output, found.cycle, found.inputs["x"]) == ("bad", 5, 11)


@pytest.mark.parametrize(("condition", "cycles"), [("0", None), ("x > 15", None), ("cycle == 5", 5)])
def test_what_cannot_happen_is_proved(condition, cycles):
    assert checker.find_violation(harness(condition), {}, cycles) is None


def test_an_answer_without_a_verdict_is_no_proof(monkeypatch):
    run = programs.run

    def undecided(program, *arguments, folder):
        return run(program, *arguments, folder=folder) if program == "yosys" else "Networks are UNDECIDED."

    monkeypatch.setattr(programs, "run", undecided)
    with pytest.raises(ToolError, match="without a verdict: Networks are UNDECIDED"):
        checker.find_violation(harness("0"), {}, None)


@pytest.mark.parametrize("side", "ab")
def test_an_operand_that_loses_its_sign_fails_the_proof(plant, side):
    plant("dpe.v", rf"\.{side}\({side}_out_value\)", f".{side}({{1'b0, {side}_out_value[30:0]}})")
    assert "products are not exactly" in prove.prove_dpe(SMALL).fault


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "pattern", "replacement"),
    [
        *(("dpe.v", *edit) for *edit, _ in BROKEN_DPES.values()),
        # Each feed on its own: no tokens, and no late start.
        ("row_feeder.v", r"setup_feed == 0", "setup_feed == 3"),
        ("row_feeder.v", r"setup_feed == 2", "setup_feed == 3"),
    ],
)
def test_a_broken_core_fails_its_proof(plant, file, pattern, replacement):
    plant(file, pattern, replacement)
    assert "chosen" not in (fault := prove.prove_core(SMALL).fault) and "setup_feed = " in fault


@pytest.mark.slow
@pytest.mark.parametrize("cut", ["offset", "xor"])
def test_the_variants_are_proved(cut):
    design = CoreDesign(
        2, 2, Widths(2, Number(is_complex=True)), Variant(stall=True, multiplier_stages=3, diagonals=cut)
    )
    assert prove.prove_dpe(design).fault is None
    assert prove.prove_core(prove.resized(design, 2, 2, 2)).fault is None


@pytest.mark.slow
def test_the_command_proves_all_and_its_counter_example_loses_a_product(cli):
    need_program("bash")
    outcome = cli("verilog", "--prove")
    assert (outcome.status, outcome.out.count("Proved by")) == (0, 3)
    [arguments] = re.findall(r"diamond-sim (multiply .*)", outcome.out)
    command = f"{shlex.quote(sys.executable)} -m diamond_sim {arguments}"
    for feed, status in (("literal", 1), ("paced", 0)):
        done = subprocess.run(["bash", "-c", f"{command} --feed {feed}"], capture_output=True, text=True)
        assert (done.returncode, "the feed lost" in " ".join(done.stdout.split())) == (status, bool(status))


@pytest.mark.slow
def test_a_failed_proof_is_status_1(cli, plant, monkeypatch):
    monkeypatch.setattr(prove, "CORE_SIZES", ((1, 1, 1),))
    plant("dpe.v", *BROKEN_DPES["live bit"][:2])
    outcome = cli("verilog", "--prove", "--index-bits", 2, "--json")
    assert outcome.status == 1 and outcome.json["proofs"][0]["fault"]


def test_the_lean_grid_is_refused(cli):
    assert "--lean leaves out" in cli("verilog", "--prove", "--lean").refusal()
