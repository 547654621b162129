"""`diamond-sim compare`."""

import json

import numpy as np
import pytest
from scipy.sparse import csr_array, diags_array, save_npz

import diamond_sim
from diamond_sim.components.baselines.designs import DESIGNS
from diamond_sim.components.baselines.machine import Machine
from diamond_sim.components.baselines.patterns import Patterns


@pytest.fixture
def saved(tmp_path):
    def save(matrix, name="m"):
        save_npz(tmp_path / f"{name}.npz", csr_array(matrix))
        return tmp_path / f"{name}.npz"

    return save


def close(value):
    return pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("command", "arguments"),
    [("run", ["tfim-5", "--grid", "3x4", "--time", "0.5"]), ("multiply", ["tfim-5", "heisenberg-5"])],
)
def test_the_report_extends_that_of_the_plain_command(cli, command, arguments):
    plain, report = cli(command, *arguments, "--json").json, cli("compare", *arguments, "--json").json
    assert {key: report[key] for key in plain} == plain
    assert set(report) - set(plain) == {"diamond", "baselines", "baseline_config"}
    diamond = report["diamond"]
    assert (diamond["cycles"], diamond["grid_cycles"]) == (plain["cycles"]["total"], plain["cycles"]["grid"])
    assert sum(product["energy"] for product in diamond["products"]) == close(plain["energy"]["total"])
    assert list(report["baselines"]) == ["sigma", "outer_product", "gustavson"]
    for baseline in report["baselines"].values():
        assert baseline["speedup"] == baseline["cycles"] / plain["cycles"]["total"]
        assert baseline["grid_speedup"] == baseline["cycles"] / plain["cycles"]["grid"]
        assert baseline["energy_ratio"] == baseline["energy"] / plain["energy"]["total"]
        assert len(baseline["products"]) == len(plain["products"])
        for key in ("cycles", "energy", "multiplies"):
            assert sum(product[key] for product in baseline["products"]) == close(baseline[key])


def test_the_models_see_each_power_times_h(cli):
    baselines = cli("compare", "heisenberg-6", "--products", 3, "--json").json["baselines"]
    power = h = diamond_sim.load("heisenberg-6")
    for number in range(3):
        for key, design in DESIGNS.items():
            effort = design.model(Patterns(power, h), Machine(64, 64, 64, design.usual_latency))
            assert baselines[key]["products"][number]["cycles"] == effort.cycles
        power = power @ h


def test_a_small_product_by_hand(cli, saved):
    path = saved(diags_array([1.0, 2.0, 3.0], offsets=[-1, 0, 1], shape=(5, 5)))
    report = cli("compare", path, path, "--json").json
    gustavson = report["baselines"]["gustavson"]
    assert gustavson["machine"] == {"multipliers": 8, "dn_bandwidth": 8, "rn_bandwidth": 8, "mem_latency": 1}
    # Five rows of (3 + 1) batches, 3 levels and 6, and the 19 entries of C.
    assert gustavson["cycles"] == 5 * (4 + 3 + 6) + 19
    assert gustavson["energy"] == close(3.3554e-3 * 8 * 84 / 700e6)
    assert gustavson["area"] == close(8 * 7214.26)
    values = 13 + 13 + 19
    assert report["diamond"]["storage_bytes"] == 4 * values + 4 * (3 + 3 + 5)
    assert {key: baseline["storage_bytes"] for key, baseline in report["baselines"].items()} == {
        "sigma": 4 * values + 3 * 4,
        "gustavson": 8 * values + 3 * 6 * 4,
        "outer_product": 8 * values + 3 * 6 * 4 + 8 * 35,
    }


def test_only_the_squarings_of_a_real_hamiltonian_are_complex(cli):
    report = cli("compare", "tfim-4", "--products", 2, "--steps", 2, "--json").json
    products = report["baselines"]["sigma"]["products"]
    milliwatts = [product["energy"] * 700e9 / (16 * product["cycles"]) for product in products]
    assert milliwatts == pytest.approx([3.3554, 3.3554, 3.3554 + 3 * 1.6354])


@pytest.mark.parametrize("flags", [["--level", "signal"], ["--pipeline"], ["--tile", 3], ["--state", "0101"]])
def test_diamonds_flags_leave_the_baselines_cycles_alone(cli, flags):
    def cycles(*more):
        baselines = cli("compare", "maxcut-4", *more, "--json").json["baselines"]
        return [product["cycles"] for baseline in baselines.values() for product in baseline["products"]]

    assert cycles(*flags) == cycles()


@pytest.mark.parametrize("matrix", [np.zeros((3, 3)), np.ones((1, 1)), np.eye(3, k=2)])
def test_the_smallest_products(cli, saved, matrix):
    path = saved(matrix)
    assert cli("compare", path, path).status == 0
    report = cli("compare", path, path, "--json").json
    for baseline in report["baselines"].values():
        assert (baseline["grid_speedup"] is None) == (report["cycles"]["grid"] == 0)


def test_without_a_product_there_is_no_speedup(cli):
    assert cli("compare", "tfim-3", "--products", 0).status == 0
    sigma = cli("compare", "tfim-3", "--products", 0, "--json").json["baselines"]["sigma"]
    assert (sigma["cycles"], sigma["speedup"], sigma["energy_ratio"]) == (0, None, None)


def test_the_table_labels_both_speedups_and_gives_the_caveats(cli):
    text = " ".join(cli("compare", "tsp-8", "--products", 2, "--dn-bandwidth", 128).out.split())
    assert "on grid on total" in text and "H^3 DIAMOND grid" in text
    assert "Gustavson 8,704 16.9x" in text.partition(" Total ")[2]
    assert text.count("Caveat: modelled with a port for each multiplier") == 2


def test_the_text_gives_the_energy_by_part_and_each_designs_size(cli, saved):
    path = saved(diags_array([1.0, 2.0, 3.0], offsets=[-1, 0, 1], shape=(5, 5)))
    text = " ".join(cli("compare", path, path, "--multipliers", 2**20).out.split())
    # 1.6354 mW at 700 MHz, for 90 DPE-cycles and for 35 multiplies.
    assert "At full power By activity" in text and "multiplier 210 pJ 81.8 pJ" in text
    assert "DIAMOND 9 DPEs, 0.0683 mm²" in text and "1,048,576 multipliers, 7,565 mm²" in text


@pytest.mark.parametrize(
    ("arguments", "is_said"), [(["--pipeline"], True), ([], False), (["maxcut-4", "--pipeline"], False)]
)
def test_the_text_says_how_a_pipelined_pass_is_charged(cli, arguments, is_said):
    text = " ".join(cli("compare", "maxcut-4", *arguments).out.split())
    assert ("charged to its first product" in text) == is_said


@pytest.fixture
def stored(cli, tmp_path):
    def store(*arguments):
        (tmp_path / "report.json").write_text(cli("compare", *arguments, "--json").out)
        return tmp_path / "report.json"

    return store


@pytest.mark.parametrize("operands", [["tfim-4"], ["tfim-4", "heisenberg-4"]])
def test_a_report_repeats_its_comparison(cli, stored, operands):
    flags = ["--multipliers", 8, "--dn-bandwidth", 4, "--rn-bandwidth", 2, "--mem-latency", 0, "--tile", 5]
    path = stored(*operands, *flags)
    assert cli("compare", *operands, "--config", path, "--json").out == path.read_text()


def test_flags_go_on_top_of_a_report_and_what_it_left_open_stays_open(cli, stored):
    path = stored("tfim-4", "--rn-bandwidth", 2, "--mem-latency", 3)

    def machines(*flags):
        baselines = cli("compare", "tfim-5", "--config", path, *flags, "--json").json["baselines"]
        return [tuple(baseline["machine"].values()) for baseline in baselines.values()]

    assert machines("--rn-bandwidth", 4) == [(32, 32, 4, 3)] * 3
    assert machines("--mem-latency", "auto") == [(32, 32, 2, 0), (32, 32, 2, 1), (32, 32, 2, 1)]
    assert cli("run", "tfim-4", "--config", path).status == 0


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"multipliers": 12}, "report.json: baseline_config.multipliers must be a power of two"),
        ({"mem_latency": [1]}, "report.json: baseline_config.mem_latency must be a whole number"),
        ({"latency": 1}, "report.json: baseline_config must be a table of multipliers,"),
        (None, "report.json: baseline_config must be a table of multipliers,"),
    ],
)
def test_a_damaged_report_is_refused(cli, stored, table, message):
    path = stored("tfim-2")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"baseline_config": table}))
    assert message in cli("compare", "tfim-2", "--config", path).refusal()


def test_the_exit_status_follows_the_check(cli, saved):
    a = saved(np.triu(np.ones((2, 2))), "a")
    b = saved(np.ones((2, 2)), "b")
    flags = ["--level", "signal", "--feed", "literal", "--order", "down-down", "--json"]
    outcome = cli("compare", a, b, *flags)
    assert (outcome.status, outcome.json["check"]["ok"]) == (1, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--multipliers", 12], "--multipliers must be a power of two from 2 to"),
        (["--multipliers", 1], "--multipliers must be a power of two from 2 to"),
        (["--multipliers", 2**31], "--multipliers must be a power of two from 2 to"),
        (["--rn-bandwidth", 0], "--rn-bandwidth must be a power of two from 1 to"),
        (["--dn-bandwidth", "wide"], "--dn-bandwidth must be a power of two from 1 to"),
        (["--dn-bandwidth", 32], "--dn-bandwidth 32 is more than the 16 multipliers"),
        (["--mem-latency", -1], "--mem-latency must be a whole number from 0 to"),
        (["tfim-4", "--time", 1], "--time belongs to an evolution"),
        (["tfim-5"], "the sizes do not match"),
    ],
)
def test_bad_input_is_refused(cli, arguments, message):
    assert message in cli("compare", "tfim-4", *arguments).refusal()
