"""The fixed chip, and the DRAM's stacks and capacity."""

import re

import numpy as np
import pytest
from scipy.sparse import eye_array

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.config.capacity import dram_capacity_bytes, dram_room
from diamond_sim.components.config.devices import DEVICES
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.timing import played

JOBS = [
    "run tfim-4",
    "run tfim-4 --time 1",
    "run heisenberg-6 --products 2",
    "run maxcut-6",
    "run heisenberg-8 --state 5 --time 0.2",
    "run tfim-6 --state 0 --state 1 --time 0.2 --points 2",
    "run tfim-6 --state 0 --time 0.2 --window off --method vector",
    "run tfim-8 --state 0 --time 1 --method trotter --steps 2",
    "run heisenberg-26 --state 0 --time 0.05 --no-values --window 12",
    "multiply tfim-3 heisenberg-3",
]


@pytest.mark.slow
def test_ten_jobs_have_one_chip(cli):
    reports = [cli(*job.split(), "--preset", "silicon", "--json").json for job in JOBS]
    first = reports[0]
    for report in reports:
        assert [report[key] for key in ("area", "sram", "grid")] == [
            first[key] for key in ("area", "sram", "grid")
        ]
        assert report["check"]["ok"] is not False and report["dram"]["bytes"] <= 236e9 * report["seconds"]
    assert first["area"]["total"] < 100e6 and first["area"]["parts"]["dram_interface"] == 10.45e6
    nothing = {"total": 0, "parts": {}}
    assert first["assumed_free"] == {"unlimited": [], "energy": nothing, "area": nothing}


def test_complex_dpes_cost_area_always_and_energy_in_a_complex_product():
    def report(scale, is_complex):
        return diamond_sim.multiply(np.eye(8) * scale, np.eye(8), Config(complex_dpes=is_complex)).report

    fifos = 0.51 * 0.7568 / (0.3247 + 0.7568 + 1.6708)
    assert report(1, True)["area"]["total"] == pytest.approx(7585.2 * (1 + 3 * 0.49 + fifos) + 2 * 1006)
    assert report(1, True)["energy"] == report(1, False)["energy"]
    paid, unpaid = (report(1j, is_complex)["energy"] for is_complex in (True, False))
    assert (paid["total"] - unpaid["total"]) * 1e12 == pytest.approx(9 * (2 * 0.40 + 0.7568 / 0.7))
    assert paid["activity"]["parts"]["fifos"] / unpaid["activity"]["parts"]["fifos"] == pytest.approx(2)


@pytest.mark.parametrize("stacks", [1, 3])
@pytest.mark.parametrize(
    "job",
    [
        "run heisenberg-24 --state 0 --time 0.05 --no-values --window 10 --preset silicon",
        "run maxcut-16 --products 2 --dram hbm2 --overlap --tile 32768",
        "run heisenberg-6 --preset buildable --accumulator-bytes 64KiB",
    ],
)
def test_no_run_moves_more_than_its_stacks_can(cli, job, stacks):
    # With so quick a clock the DRAM is the limit.
    report = cli(*job.split(), "--dram-stacks", stacks, "--clock-mhz", 1e6, "--json").json
    share = report["dram"]["bytes"] / report["seconds"] / (stacks * 236e9)
    assert (0.9 if "silicon" in job else 0) < share <= 1
    assert report["dram"]["capacity_bytes"] == stacks * 8 * 2**30
    assert report["energy"]["parts"]["dram_standby"] == pytest.approx(stacks * 0.641 * report["seconds"])


def test_streaming_from_hbm2_costs_the_published_total():
    device = DEVICES["hbm2"]._replace(activation_pj=0)
    assert min(device.picojoules(write, 2**20) for write in (False, True)) / 2**23 == pytest.approx(2.54)


def test_the_capacity_is_a_note_or_a_refusal():
    assert dram_capacity_bytes(Config()) is dram_room(Config(), 10**15) is None
    two = Config(dram="hbm2", dram_stacks=2)
    assert dram_room(two, 16 << 30) is None and "--dram-stacks 3" in dram_room(two, (16 << 30) + 1)
    with pytest.raises(ValueError, match=r"16\.01 GiB in DRAM at once, .* --dram-stacks 3$"):
        dram_room(two.with_settings({"preset": "silicon"}), (16 << 30) + 1)


def test_a_job_too_large_is_refused_with_the_stacks_that_would_do(cli):
    job = ("run", "heisenberg-32", "--state", "0", "--time", "0.05", "--no-values", "--preset", "silicon")
    job += ("--window", "12")
    stacks = int(re.search(r"--dram-stacks (\d+)", cli(*job).refusal())[1])
    assert cli(*job, "--dram-stacks", stacks).status == 0
    assert f"--dram-stacks {stacks}" in cli(*job, "--dram-stacks", stacks - 1).refusal()


@pytest.fixture
def tiny_stacks(monkeypatch):
    monkeypatch.setitem(DEVICES, "hbm2", DEVICES["hbm2"]._replace(capacity_bytes=1000))


@pytest.mark.usefixtures("tiny_stacks")
def test_the_powers_hold_h_and_two_powers():
    # Each is 128 values and one offset.
    h = np.diag(np.arange(128.0))
    report = diamond_sim.evolve(h, products=5, config=Config(dram="hbm2")).report
    assert report["dram"]["held_bytes"] == 3 * 516 and "dram_stacks=2" in " ".join(report["notes"])
    with pytest.raises(ValueError, match="dram_stacks=2"):
        diamond_sim.evolve(h, products=5, config=Config(preset="silicon"))
    # A sweep plays the log of another run.
    log = diamond_sim.evolve(h, products=5).ledger.log
    with pytest.raises(ValueError, match="--dram-stacks 2"):
        played(log, Platform(Config(preset="silicon")))


@pytest.mark.usefixtures("tiny_stacks")
def test_a_session_holds_what_its_user_keeps_and_goes_on_after_a_refusal():
    with diamond_sim.Session(Config(preset="silicon")) as chip:
        a = chip.put(eye_array(64))
        kept = [a @ a, a @ a]
        with pytest.raises(ValueError, match="dram_stacks=2"):
            a @ a
        with pytest.raises(ValueError, match="dram_stacks=2"):
            a @ np.ones(64)
        kept.clear()
        assert (a @ np.ones(64) == 1).all()
    assert chip.report["dram"]["held_bytes"] == 3 * 260


def test_reuse_is_in_bytes_and_utilization_against_the_budget(cli):
    band = np.eye(8) + np.eye(8, k=1) + np.eye(8, k=-1)
    once = diamond_sim.multiply(band, band).report
    assert once["cache"]["hit_rate"] > 0.5 and (once["cache"]["read_bytes"], once["cache"]["reuse"]) == (
        176,
        0,
    )
    assert once["budget"] == {"dpes": 64, "utilization": pytest.approx(once["utilization"] * 9 / 64)}
    # On one row, A is read again for B's second and third diagonal.
    thrice = diamond_sim.multiply(band, band, Config(grid="1x3", cache="1x8")).report["cache"]
    assert (thrice["read_bytes"], thrice["reused_bytes"]) == (4 * 88, 2 * 88)
    text = " ".join(cli("multiply", "tfim-3", "tfim-3").out.split())
    assert "of the budget of 64 DPEs" in text and "of the bytes read are reused" in text
