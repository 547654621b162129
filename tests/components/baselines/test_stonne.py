"""The models against cycle counts measured in STONNE."""

import csv
from statistics import median

import numpy as np
import pytest
from scipy.sparse import coo_array, diags_array, save_npz

from diamond_sim.components.baselines.designs import DESIGNS
from diamond_sim.components.baselines.machine import Machine
from diamond_sim.components.baselines.outer_product import multiply_phase_cycles
from diamond_sim.components.baselines.patterns import Patterns
from support.needs import DATA

SETTINGS = ("multipliers", "dn_bandwidth", "rn_bandwidth", "mem_latency")


def reference_runs(dataflow):
    with (DATA / "baselines" / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["dataflow"] == dataflow]
    assert len(rows) >= 37
    return [{key: int(text) if text.isdigit() else text for key, text in row.items()} for row in rows]


def matrices(run):
    with np.load(DATA / "baselines" / "cases" / f"{run['case']}.npz") as case:
        places = [(case[f"{side}_row"], case[f"{side}_col"]) for side in "ab"]
    return [coo_array((np.ones(len(place[0])), place), shape=(run["n"],) * 2) for place in places]


def machine_of(run):
    return Machine(*(run[key] for key in SETTINGS))


@pytest.mark.parametrize("dataflow", DESIGNS)
def test_every_reference_run(dataflow):
    errors = []
    for run in reference_runs(dataflow):
        operands = Patterns(*matrices(run))
        effort = DESIGNS[dataflow].model(operands, machine_of(run))
        assert effort[1:4] == (run["multiplications"], run["reads"], run["writes"]), run
        if dataflow == "outer_product":
            assert multiply_phase_cycles(operands, machine_of(run)) == run["multiply_phase_cycles"], run
        errors.append(abs(effort.cycles / run["cycles"] - 1))
    print(f"\n{dataflow}: {len(errors)} runs, median error {median(errors):.2%}, worst {max(errors):.2%}")
    assert max(errors) <= (0.035 if dataflow == "sigma" else 0)
    assert median(errors) <= 0.01


@pytest.mark.parametrize("dataflow", DESIGNS)
def test_the_flags_reach_the_models(cli, tmp_path, dataflow):
    for run in reference_runs(dataflow):
        if run["case"] == "tfim-6_HH":
            for side, matrix in zip("ab", matrices(run), strict=True):
                save_npz(tmp_path / f"{side}.npz", matrix)
            flags = [f"--{key.replace('_', '-')}={run[key]}" for key in SETTINGS]
            report = cli("compare", tmp_path / "a.npz", tmp_path / "b.npz", *flags, "--json").json
            tolerance = 0.035 if dataflow == "sigma" else 0
            assert report["baselines"][dataflow]["cycles"] == pytest.approx(run["cycles"], rel=tolerance), run


@pytest.mark.parametrize(
    ("machine", "stonne_cycles"),
    [
        (Machine(128, 128, 128, 1), {"outer_product": 3701, "gustavson": 5048}),
        (Machine(128, 128, 32, 1), {"outer_product": 3926, "gustavson": 5048}),
        (Machine(32, 32, 32, 1), {"outer_product": 3935, "gustavson": 4792}),
        (Machine(128, 128, 128, 7), {"outer_product": 4245, "gustavson": 12734, "sigma": 8176}),
        (Machine(128, 128, 128, 0), {"sigma": 2393}),
        (Machine(128, 8, 8, 0), {"sigma": 10609}),
    ],
)
def test_a_band_of_nine_diagonals(machine, stonne_cycles):
    band = diags_array([1.0] * 9, offsets=range(-4, 5), shape=(128, 128))
    for dataflow, cycles in stonne_cycles.items():
        ours = DESIGNS[dataflow].model(Patterns(band, band), machine).cycles
        assert ours == pytest.approx(cycles, rel=0.01 if dataflow == "sigma" else 0)
