"""States in windows: the series, Trotter steps, circuits, and costs without values."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import diamond_sim
from diamond_sim import Config, Parts, Session
from diamond_sim.components.storage.short_states import ShortStates
from diamond_sim.tools.evolution.chebyshev import on_chip
from diamond_sim.tools.session import window_check
from diamond_sim.workloads import operator
from diamond_sim.workloads.loading import load_operator
from diamond_sim.workloads.windows import windows_of
from support.needs import need_library

_RANDOM = np.random.default_rng(7)
_FIELD = " + ".join(
    [f"{p}{q} {p}{q + 1}" for q in range(6) for p in "XYZ"]
    + [f"{size:.3f} Z{q}" for q, size in enumerate(_RANDOM.uniform(0, 2, 7))]
)
_LONG_BONDS = "0.7 X0 Y5 + 0.4 Y1 Z3 X4 - 0.9 Z0 Z2 + 0.3 Y2 + 0.6 X3 X5 + 0.2 Z1 Y4 + 40 I0"
_BUILDABLE = Config(preset="buildable")
_COSTS = ("cycles", "causes", "dram", "cache", "energy", "area", "sram", "products", "accumulators", "grid")


def exact(h, time, state):
    return expm(-1j * time * diamond_sim.load(h).toarray()) @ state


def basis(h, index):
    return np.eye(1, load_operator(h).dimension, index)[0]


def costs(report):
    return {key: report[key] for key in _COSTS} | {"cycles": report["cycles"] | {"floor": None}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("h", "config"),
    [
        (_FIELD, Config(window=4, diagonals="xor")),
        ("tfim-2x3", Config(window=4, grid="4x3")),
        (_LONG_BONDS, Config(window="auto", diagonals="auto")),
    ],
    ids=["random field", "lattice", "long bonds"],
)
def test_the_state_and_fifty_points_are_scipys(h, config, monkeypatch):
    matrix, start = diamond_sim.load(h).toarray(), basis(h, 0b010110)
    z = np.repeat([1, -1], len(start) // 2)
    monkeypatch.delattr(operator, "pauli_matrix")
    times = np.linspace(0, 10, 51)
    result = diamond_sim.evolve(h, times, config, state=0b010110, observe={"z": "Z0"})
    energies, vectors = np.linalg.eigh(matrix)
    states = (np.exp(-1j * np.outer(times, energies)) * (vectors.conj().T @ start)) @ vectors.T
    assert result.ok and result.report["evolution"]["host_additions"] == 0
    assert np.linalg.norm(result.state - states[-1]) < 1e-4
    np.testing.assert_allclose(result.series["z"], np.abs(states) ** 2 @ z, atol=1e-4)


@pytest.mark.parametrize("h", ["heisenberg-4", "0.7 X0 Y3 + Z1 Z2 + 0.5 Y1 + 3 I0", "2.5 IIII"])
@pytest.mark.parametrize("times", [[0.4], [0.0], [0.5, -0.3, 0.0, 0.5, 0.1, -0.3]])
def test_any_times_and_several_states(h, times):
    states = _RANDOM.normal(size=(16, 3)) * [1, 1e20, 1e-20]
    result = diamond_sim.evolve(h, times, Config(window=2), state=states, keep_states=True)
    assert result.ok
    for time, got in zip(times, result.states, strict=True):
        assert np.allclose(got / [1, 1e20, 1e-20], exact(h, time, states / [1, 1e20, 1e-20]), atol=3e-5)


def test_terms_go_into_the_first_window_that_holds_them():
    h = load_operator("Z0 Z1 + X1 X2 + Z0 Z4 + Y3 + X2 X3 + Z4")
    assert [window.qubits for window in windows_of(h.terms, 5, 3)] == [(0, 1, 4), (1, 2, 3)]
    report = diamond_sim.evolve("X0 + X1 + Z2 + Z3 + Z4", 0.1, Config(window=3), state=0).report
    assert report["evolution"]["windows"] == [[0, 1, 2], [2, 3, 4]]


@pytest.mark.parametrize("diagonals", ["offset", "xor"])
def test_the_levels_agree(diagonals):
    config = Config(window=2, grid="2x2", diagonals=diagonals, accumulator_banks=2, accumulator_ports=1)
    tlm, signal = (
        diamond_sim.evolve("X0 Y1 + 0.5 Z1 Z2 + 0.3 X2", 0.2, replace(config, level=level), state=5, tol=1e-3)
        for level in ("tlm", "signal")
    )
    assert tlm.ok and signal.ok and costs(tlm.report) == costs(signal.report)
    np.testing.assert_allclose(tlm.state, signal.state, atol=1e-6)


def test_a_window_that_is_left_out_fails(monkeypatch):
    monkeypatch.setattr(on_chip, "windows_of", lambda *arguments: windows_of(*arguments)[:-1])
    assert diamond_sim.evolve("heisenberg-6", 0.1, Config(window=3), state="neel").ok is False


@pytest.mark.parametrize("whole_up_to", [0, 1 << 14])
@pytest.mark.parametrize(("making", "number"), [("premultiplied", 0), ("premultiplied", 7), ("scaled", 3)])
def test_a_value_planted_in_one_product_fails(monkeypatch, whole_up_to, making, number):
    honest, calls = getattr(ShortStates, making), itertools.count()

    def planted(*arguments):
        product, useful = honest(*arguments)
        product.values[77] += 1e-3 * (next(calls) == number)
        return product, useful

    monkeypatch.setattr(window_check, "_WHOLE_UP_TO", whole_up_to)
    monkeypatch.setattr(ShortStates, making, planted)
    check = diamond_sim.evolve("heisenberg-8", 0.1, Config(window=5), state="plus").report["check"]
    assert not check["ok"] and len(check["failed_products"]) == 1


def test_auto_takes_the_width_with_the_fewest_cycles():
    def run(window):
        config = replace(_BUILDABLE, window=window, diagonals="xor")
        return diamond_sim.evolve("heisenberg-12", 1, config, state="neel", values=False).report

    cycles = {width: run(width)["cycles"]["total"] for width in range(2, 13)}
    assert run("auto")["evolution"]["window"] == min(cycles, key=cycles.get)


@pytest.mark.parametrize("h", ["X0 X1 X2 + Z1", np.diag([1.0, 2, 3])], ids=["wide term", "matrix"])
def test_auto_takes_one_row_where_no_window_fits(h):
    result = diamond_sim.evolve(h, 1, Config(window="auto"), state=0)
    assert (
        result.ok and result.report["evolution"]["method"] == "vector" and result.report["grid"]["rows"] == 1
    )
    assert any("No window fits" in note for note in result.report["notes"])
    assert diamond_sim.evolve(h, config=Config(window="auto")).report["evolution"]["method"] == "one step"


def test_few_times_share_a_series_and_many_do_not():
    def series(points):
        times = np.linspace(0, 10, points + 1)
        result = diamond_sim.evolve(
            "heisenberg-20", times, Config(window=11, dram_bandwidth=8), state="neel", values=False
        )
        return result.report["evolution"]["steps"]

    assert (series(2), series(50)) == (1, 50)


@pytest.mark.parametrize(("qubits", "most"), [(24, 0.14), (36, 0.18)])
def test_a_term_takes_a_fraction_of_a_cycle_for_each_amplitude(cli, qubits, most):
    flags = "--time 1 --state neel --preset buildable --grid 32x32 --diagonals xor --window 13 --no-values"
    report = cli("run", f"heisenberg-{qubits}", *flags.split(), "--json").json
    assert report["cycles"]["total"] / report["evolution"]["vector_products"] / 2**qubits <= most
    assert report["check"]["ok"] is report["multiplies"]["useful"] is None and "state" not in report
    assert "none, since no values" in cli("run", f"heisenberg-{qubits}", *flags.split()).out


def chips():
    return st.builds(
        Config,
        window=st.integers(3, 6),
        grid=st.sampled_from([None, "4x4", "3x8"]),
        diagonals=st.sampled_from(["offset", "xor"]),
        overlap=st.booleans(),
        line_bytes=st.sampled_from([None, 512]),
        dram=st.sampled_from(["fixed", "hbm2"]),
        accumulator_banks=st.sampled_from([None, 8]),
        accumulator_ports=st.sampled_from([None, 1]),
    )


@settings(max_examples=6)
@given(
    config=chips(),
    h=st.sampled_from(["heisenberg-8", "tfim-3x3", _LONG_BONDS]),
    asked=st.sampled_from(
        [
            {"time": 0.3},
            {"time": [0.1, 0.2]},
            {"time": np.linspace(0, 0.1, 7)},
            {"time": 1, "method": "trotter", "steps": 6},
        ]
    ),
)
def test_without_values_the_costs_are_exactly_the_same(config, h, asked):
    full, timed = (diamond_sim.evolve(h, config=config, state=3, values=v, **asked) for v in (True, False))
    assert full.ok and timed.ok is None and costs(full.report) == costs(timed.report)
    assert full.ledger.log.order == timed.ledger.log.order


@pytest.mark.slow
def test_at_twenty_qubits_too():
    config = Config(preset="buildable", grid="32x32", diagonals="xor", window=12)
    full, timed = (
        diamond_sim.evolve("heisenberg-20", 0.1, config, state="neel", values=v) for v in (True, False)
    )
    assert full.ok and costs(full.report) == costs(timed.report)


def test_a_users_part_is_simulated_in_full_or_refused():
    class SlowingDram(diamond_sim.parts.Module):
        """It has no steady state."""

        def __init__(self, name, parent, config):
            super().__init__(name, parent)
            self.target = diamond_sim.parts.TargetSocket("target", self, self.serve)
            self.served = itertools.count(1)

        def serve(self, payload):
            yield diamond_sim.parts.wait_cycles(next(self.served))

    def run(h, values):
        parts = Parts(dram=SlowingDram)
        return diamond_sim.evolve(h, 0.2, Config(window=3, grid="2x4"), state=1, parts=parts, values=values)

    stock = diamond_sim.evolve("tfim-6", 0.2, Config(window=3, grid="2x4"), state=1)
    assert costs(run("tfim-6", False).report) == costs(run("tfim-6", True).report) != costs(stock.report)
    with pytest.raises(ValueError, match="not known to reach a steady state"):
        run("heisenberg-36", False)


@pytest.mark.parametrize(("order", "gain"), [(1, 2), (2, 4), (4, 16)])
def test_trotters_error_falls_with_its_order(order, gain):
    h, errors = "0.7 X0 Y1 + Z1 Z2 + 0.5 Y2 X3 + 0.8 X1 + 0.6 Z0 + 0.4 X2 + 2 I0", []
    for steps in (4, 8):
        result = diamond_sim.evolve(h, 1, state=5, method="trotter", steps=steps, trotter_order=order)
        errors.append(result.report["evolution"]["trotter_error"])
        distance = np.linalg.norm(result.state - exact(h, 1, basis(h, 5)))
        assert result.ok and distance == pytest.approx(errors[-1], abs=3e-6)
    assert errors[0] / errors[1] == pytest.approx(gain, rel=0.15)


def test_trotter_measures_between_its_steps(cli, saved):
    run = ["run", "tfim-4", "--time", 1, "--state", "plus", "--method", "trotter", "--observe", "x=X0"]
    report = cli(*run, "--steps", 40, "--points", 4, "--json").json
    series = cli(*run[:6], *run[8:], "--points", 4, "--json").json["series"]
    np.testing.assert_allclose(report["series"]["x"], series["x"], atol=2e-3)
    assert "multiple of 3" in cli(*run, "--steps", 40, "--points", 3).refusal()
    stored = saved(cli(*run, "--steps", 4, "--trotter-order", 1, "--json").out, "report.json")
    again = cli("run", "tfim-4", "--state", "plus", "--config", stored, "--json").json
    assert (again["evolution"]["steps"], again["evolution"]["order"]) == (4, 1)
    assert "Splitting" in cli(*run, "--steps", 4).out


def test_a_session_multiplies_in_windows(monkeypatch):
    h = "1e40 X0 Y3 + 2e40j Z1 Z2 + 3e40 X4"
    matrix, states = diamond_sim.load(h), _RANDOM.normal(size=(32, 2))
    monkeypatch.delattr(operator, "pauli_matrix")
    with Session(Config(window=2)) as chip:
        np.testing.assert_allclose(chip.put(h) @ states, matrix @ states, atol=1e35)
        chip.evolve("heisenberg-5", 0.1, state=1)
        assert chip.ok
        chip.evolve("heisenberg-30", 0.1, state=1, values=False)
    assert chip.ok is None and "qubits 0, 3" in str(chip)


@pytest.mark.slow
def test_a_session_applies_gates_and_costs_them_without_values():
    hadamard, cnot = np.array([[1, 1], [1, -1]]) / 2**0.5, np.eye(4)[[0, 1, 3, 2]]

    def ghz(qubits):
        return [(hadamard, [0]), *((cnot, [q, q + 1]) for q in range(qubits - 1))]

    with Session(Config(window=3)) as full, Session(Config(window=3)) as timed, Session() as large:
        state = full.apply(ghz(6), "000000")
        assert timed.apply(ghz(6), "000000", values=False) is None
        large.apply(ghz(40), 0, values=False)
        with pytest.raises(ValueError, match="values=False gives the costs"):
            large.apply(ghz(40), 0)
    np.testing.assert_allclose(state, (np.eye(64)[0] + np.eye(64)[63]) / 2**0.5, atol=1e-7)
    assert full.ok and costs(full.report) == costs(timed.report) and large.report["dram"]["bytes"] > 2**43


@pytest.mark.parametrize("kind", ["qaoa", "random"])
def test_a_qiskit_circuit_gives_qiskits_own_state(kind):
    qiskit = need_library("qiskit")
    from qiskit.circuit.random import random_circuit
    from qiskit.quantum_info import Statevector

    circuit = random_circuit(7, 6, max_operands=3, seed=3) if kind == "random" else qiskit.QuantumCircuit(7)
    if kind == "qaoa":
        circuit.h(range(7))
        for angle in (0.4, 0.9):
            for q in range(7):
                circuit.rzz(angle, q, (q * 3 + 2) % 7 if q != 6 else 0)
            circuit.rx(1 - angle, range(7))
    with Session() as chip:
        np.testing.assert_allclose(chip.apply(circuit, 0), Statevector(circuit).data, atol=1e-6)
        with pytest.raises(ValueError, match="measure"):
            chip.apply(circuit.measure_all(inplace=False), 0)
    assert chip.ok


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("heisenberg-6 --state 0 --window 1", "Z4 Z5 acts on 2 qubits.* needs --window 2"),
        ("heisenberg-24 --state 0 --window 17 --preset buildable --grid 32x32", "too large for accumulator"),
        ("h.mtx --state 0 --window 1", "is given entry by entry, and windows need Pauli terms"),
        ("tfim-4 --window 2", "not to U as a matrix"),
        ("tfim-4 --state 0 --window 2 --method powers", "cannot go with --method powers"),
        ("tfim-4 --state 0 --window 2 --diagonals xor --schedule rows", "order of passes of its own"),
        ("tfim-4 --state 0 --window 2 --no-values --state-out s.npy", "cannot go with --state-out"),
        ("tfim-4 --state 0 --window 2 --no-values --observe z=Z0", "cannot go with --observe"),
        ("tfim-4 --state 0 --window 2 --no-values --level signal", "cannot go with --level signal"),
        ("tfim-4 --state 0 --window 2 --no-values --trace t.vcd", "cannot go with --trace"),
        ("tfim-4 --state 0 --no-values", "only in windows"),
        ("h.mtx --state 0 --window auto --no-values", "no window fits"),
        ("heisenberg-34 --state 0 --window 13", "--no-values gives the costs"),
        ("heisenberg-41 --state 0 --window 8 --no-values", "past the limit of 40"),
        ("heisenberg-30 --state 0", "--window auto evolves a state without the matrix"),
        ("tfim-4 --state 0 --method trotter", "needs --steps"),
        ("tfim-4 --state 0 --trotter-order 2", "needs --method trotter"),
        ("tfim-4 --state 0 --method trotter --steps 2 --trotter-order 3", "1, 2 or 4"),
    ],
)
def test_each_mistake_gets_one_message(cli, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "h.mtx").write_text("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 1\n")
    assert re.search(message, cli("run", *flags.split()).refusal())
    assert [path.name for path in tmp_path.iterdir()] == ["h.mtx"]


def test_a_product_of_matrices_refuses_a_width_and_ignores_auto(cli):
    assert "not to those of matrices" in cli("multiply", "tfim-2", "tfim-2", "--window", 2).refusal()
    assert cli("multiply", "tfim-2", "tfim-2", "--window", "auto").status == 0


def test_the_printed_report_counts_windows_and_gives_no_diagonals_to_states():
    config = diamond_sim.Config(window=3)
    assert "2 windows of 3 qubits" in str(diamond_sim.evolve("tfim-5", 0.1, config, state=0))
    with diamond_sim.Session(config) as chip:
        chip.put("tfim-5") @ np.ones(32)
    assert all(product["of_states"] for product in chip.report["products"])
    assert "Passes" in str(chip) and "Storage saved" not in str(chip)
    assert "Storage saved" in str(diamond_sim.evolve("tfim-3", 0.1))
