import csv

import numpy as np
import pytest
from scipy import sparse

import diamond_sim
from diamond_sim.workloads import memory

RUN = ["run", "tfim-3", "--time", 1]


def test_a_precessing_spin(cli, saved):
    # Under X, <Z> is cos 2t and <Y> is −sin 2t.
    observe = ["--observe", "z=Z0", "--observe", "y=2 Y"]
    series = cli("run", saved("1 X"), "--time", 2, "--state", 0, "--points", 8, *observe, "--json").json[
        "series"
    ]
    t = np.linspace(0, 2, 9)
    expected = [t, t * 0 + 1, t * 0, np.cos(t) ** 2, np.cos(2 * t), -2 * np.sin(2 * t)]
    assert list(series) == ["time", "norm", "energy", "return_probability", "z", "y"]
    np.testing.assert_allclose(list(series.values()), expected, atol=1e-5)


def test_an_observable_in_every_form(cli, saved, tmp_path):
    matrix = sparse.csr_array(sparse.kron(sparse.diags_array([1.0, -1]), sparse.eye_array(4)))
    sparse.save_npz(tmp_path / "a=b.npz", matrix)
    forms = [
        "Z0",
        "ZII",
        "1.0 [Z0]",
        "0.5*Z0 + 0.5 Z0",
        saved("1 [Z0]"),
        tmp_path / "a=b.npz",
        "[] - 2 [0^ 0]",
    ]
    flags = [part for n, form in enumerate(forms) for part in ("--observe", f"o{n}={form}")]
    series = cli(*RUN, "--state", 1, "--points", 3, "--mapping", "jordan-wigner", "--json", *flags).json[
        "series"
    ]
    python = diamond_sim.evolve("tfim-3", np.linspace(0, 1, 4), state=1, observe={"z": matrix, "h": "tfim-3"})
    assert np.ptp(python.series["z"]) > 0.5
    np.testing.assert_allclose(python.series["h"], python.series["energy"], rtol=0, atol=1e-14)
    for n in range(len(forms)):
        np.testing.assert_allclose(series[f"o{n}"], python.series["z"], atol=1e-12)


@pytest.mark.parametrize("method", ["auto", "vector"])
def test_an_observable_alone_is_measured_before_and_after(method):
    result = diamond_sim.evolve([[0, 1], [1, 0]], 1.5, state=0, observe={"z": "Z"}, method=method)
    assert result.report["evolution"]["method"] == {"auto": "squared"}.get(method, method)
    np.testing.assert_allclose(
        [result.series["time"], result.series["z"]], [[0, 1.5], [1, np.cos(3)]], atol=1e-5
    )
    assert diamond_sim.evolve("tfim-2", state=0).series is None


def test_a_name_stays_text_in_the_table_and_the_plot(cli, tmp_path):
    names = ["=1+1", r"$\nonsense{$", "_a,b", "[bold]\x1b"]
    flags = [part for name in names for part in ("--observe", f"{name}=Z0")]
    run = [*RUN, "--state", 1, "--points", 3, *flags]
    done = cli(*run, "--series-out", tmp_path / "s.csv", "--plot", tmp_path / "p.svg")
    assert done.status == 0 and "\x1b" not in done.out
    header, *rows = csv.reader((tmp_path / "s.csv").read_text().splitlines())
    assert header[4:] == ["'=1+1", *names[1:]]
    assert np.array(rows, float).T.tolist() == list(cli(*run, "--json").json["series"].values())
    assert all(f"<!-- {name} -->" in (tmp_path / "p.svg").read_text() for name in names[:3])


def test_many_observables_keep_their_numbers_whole(cli):
    flags = [part for n in range(16) for part in ("--observe", f"spin{n}={n + 1} Z{n % 3}")]
    run = [*RUN, "--state", 1, "--points", 2, *flags]
    words = cli(*run).out.split()
    for name, values in cli(*run, "--json").json["series"].items():
        assert name in words and f"{values[1]:.6g}" in words


def test_a_stored_series_asks_for_its_state(cli, tmp_path):
    (stored := tmp_path / "run.json").write_text(cli(*RUN, "--state", 1, "--points", 2, "--json").out)
    again = ["run", "tfim-2", "--config", stored]
    assert "the report in --config is of a run with --points" in cli(*again).refusal()
    assert cli(*again, "--method", "powers").status == cli(*again, "--state", 1).status == 0


def test_the_files_of_several_states(cli, tmp_path):
    np.save(tmp_path / "two.npy", np.eye(8)[:, [2, 3]])
    run = [*RUN, "--points", 1, "--state", "001", "--state", tmp_path / "two.npy", "--json"]
    series = cli(*run, "--series-out", tmp_path / "s.csv", "--state-out", tmp_path / "psi.npy").json["series"]
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert [(row["state"], row["time"]) for row in rows] == [(s, t) for s in "012" for t in ("0.0", "1.0")]
    stayed = np.abs(np.load(tmp_path / "psi.npy")[[0, 1, 2], [1, 2, 3]]) ** 2
    assert [float(row["return_probability"]) for row in rows[1::2]] == series["return_probability"][1]
    np.testing.assert_allclose(series["return_probability"][1], stayed, atol=1e-5)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--state 1 --observe a=Z3", "'a' has the wrong size: it acts on 4 qubits, but H on 3"),
        ("--state 1 --observe a=ZZ", "'a' has the wrong size: it is 4 x 4 (2 qubits), but H is 8 x 8"),
        ("--state 1 --observe a=tfim-2", "'a' has the wrong size"),
        ("--state 1 --observe a=small.npy", "'a' has the wrong size"),
        ("--state 1 --observe a=1j*Z0", "'a': the matrix is not Hermitian"),
        ("--state 1 --observe a=Q0", "the observable 'a'"),
        ("--state 1 --observe a=gone.npz", "'a': gone.npz: no such file"),
        ("--state 1 --observe a=(Z0+Z1)/2", "a Pauli sum takes no division"),
        ("--state 1 --observe a=Z0 --observe a=Z1", "'a' is given twice"),
        ("--state 1 --observe energy=Z0", "'energy' is reserved"),
        ("--state 1 --observe Z0", "takes NAME=SUM"),
        ("--state 1 --observe =Z0", "takes NAME=SUM"),
        ("--state 1 --observe a=", "takes NAME=SUM"),
        ("--observe a=Z0", "--observe needs a --state"),
        ("--points 3", "--points needs a --state"),
        ("--method vector", "--method vector needs a --state"),
        ("--state 1 --method vector --out u.npz", "cannot go with --out"),
        ("--state 1 --method vector --steps 2", "cannot go with --steps"),
        ("--state 1 --method vector --pipeline", "cannot go with --pipeline"),
        ("--state 1 --method vector --scheduler unused", "cannot go with --scheduler"),
        ("--state 1 --points 3 --products 2", "--points takes products of H with a state alone"),
        ("--state 1 --points 3 --method powers", "cannot go with --method powers"),
        ("--state 1 --state 2 --out u.npz", "a run of several states"),
        ("--state 1 --state 9", "the state 9 is out of range"),
        ("--state 1 --points 0", "points must be a whole number from 1"),
        ("--state 1 --method fast", "method must be auto, powers, vector or trotter"),
        ("--state 1 --method vector --time 1e9", "the longest time for this Hamiltonian is 9.53e+04"),
        ("--state 1 --plot p.png", "--plot needs a series: give --points"),
        ("--state 1 --points 2 --plot p.txt", "must end in"),
        ("--state 1 --points 2 --series-out s.txt", "must end in .csv"),
        ("--state 1 --observe a=z.csv --series-out z.csv", "is an input of this run"),
        ("--state small.npy --state 1 --state-out small.npy", "is an input of this run"),
    ],
)
def test_bad_flags_get_their_one_message(cli, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    np.save("small.npy", np.eye(4))
    (tmp_path / "z.csv").write_text("ZII,1")
    assert cause in cli(*RUN, *flags.split()).refusal()
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time": []}, "is empty"),
        ({"time": [0, np.nan]}, "time 1 is nan"),
        ({"time": np.ones((2, 2))}, "finite real number"),
        ({"time": range(10**9)}, "past the limit"),
        ({"time": [1], "state": None}, "needs a state"),
        ({"observe": ["Z0"]}, "must be a dict"),
        ({"observe": {1: "Z0"}}, "name must be text"),
        ({"observe": {"a": ""}}, "the observable 'a'"),
        ({"state": np.eye(8)[:, :2] * [1, 0]}, "column 1 of the states: .* every amplitude is zero"),
        ({"state": np.ones((3, 4))}, "needs a vector of 8"),
        ({"state": np.ones((8, 2000))}, "2,000 states are past the limit"),
    ],
)
def test_bad_arguments_in_python(options, cause):
    with pytest.raises(ValueError, match=cause):
        diamond_sim.evolve("tfim-3", **{"state": 1} | options)


def test_times_that_would_not_fit_are_refused_with_the_estimate(cli, monkeypatch):
    monkeypatch.setattr(memory, "resident_bytes", lambda: 0)
    message = cli("run", "heisenberg-12", "--state", 1, "--points", 60, "--memory", "5MB").refusal()
    assert "1 state at 61 times would need about" in message


def test_a_series_past_the_memory_cap_is_refused_before_it_starts():
    with pytest.raises(ValueError, match="the series of 1,024 states at 100,001 times would need about"):
        diamond_sim.evolve("tfim-2", np.linspace(0, 1, 100_001), state=np.ones((4, 1024)), memory="2GB")


def test_many_states_at_many_times_are_checked_without_a_call_for_each(monkeypatch):
    monkeypatch.delattr("scipy.sparse.linalg.expm_multiply")
    states = np.random.default_rng(0).normal(size=(4, 1024))
    assert diamond_sim.evolve("tfim-2", np.linspace(0, 1, 61), state=states).ok
