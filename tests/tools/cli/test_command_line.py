import os
import signal
import subprocess
import sys
import time

import numpy as np
import pexpect
import pytest
import scipy.io
from scipy import sparse
from scipy.linalg import expm

import diamond_sim
from diamond_sim.tools.host import outputs

COMMAND = [sys.executable, "-m", "diamond_sim"]
PROMISED_KEYS = {
    "workload": {"name", "dimension", "nonzeros", "diagonals", "hermitian", "one_norm"},
    "grid": {"rows", "columns"},
    "cycles": {"total", "grid", "memory", "preload", "compute", "popout"},
    "multiplies": {"total", "useful"},
    "cache": {"accesses", "hits", "misses", "hit_rate"},
    "dram": {"reads", "writes", "bytes"},
    "fifo": {"reads", "writes"},
    "check": {"error", "ok"},
    "energy": {"total"},
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    banner = "%%MatrixMarket matrix coordinate real general\n"
    for name, text in {
        "empty.mtx": "",
        "cut.mtx": banner + "2 2 3\n1 1 1\n",
        "wide.mtx": banner + "2 3 1\n1 1 1\n",
        "nan.mtx": banner + "2 2 1\n1 1 nan\n",
        "shift.mtx": banner + "2 2 1\n1 2 1\n",
    }.items():
        (tmp_path / name).write_text(text)


@pytest.mark.parametrize("command", [["run", "tfim-4"], ["multiply", "shift.mtx", "shift.mtx"]])
def test_json_has_the_promised_keys_and_nothing_beside_it(cli, command):
    outcome = cli(*command, "--json")
    report = outcome.json
    assert (outcome.status, outcome.err) == (0, "")
    assert all(keys <= set(report[name]) for name, keys in PROMISED_KEYS.items())
    assert {"level", "holds", "utilization"} <= set(report)
    assert {"diagonals", "passes", "cycles", "storage_saving"} <= set(report["products"][0])
    assert sum(product["cycles"] for product in report["products"]) == report["cycles"]["grid"]


def test_the_readable_report_shows_the_same_figures(cli):
    arguments = ("run", "heisenberg-4", "--time", 1, "--state", "0101")
    text, report = cli(*arguments).out, cli(*arguments, "--json").json
    for part in (f"{report['cycles']['total']:,}", "7x9 grid", "H^2", "U^16", "|0101>", "passed"):
        assert part in text


def test_a_name_stays_text(cli, tmp_path):
    name = "[bold]:smile:\x1b[2J.mtx"
    (tmp_path / "shift.mtx").rename(name)
    text = cli("multiply", name, name).out
    assert "[bold]:smile:\\x1b[2J.mtx" in text and "\x1b" not in text


@pytest.mark.parametrize(("name", "read"), [("u.npz", sparse.load_npz), ("u.MTX", scipy.io.mmread)])
def test_u_and_the_state_are_written(cli, name, read):
    assert (
        cli("run", "tfim-4", "--time", "-1e-1", "--state", 3, "--out", name, "--state-out", "psi.npy").status
        == 0
    )
    exact = expm(0.1j * diamond_sim.load("tfim-4").toarray())
    np.testing.assert_allclose(read(name).toarray(), exact, atol=1e-6)
    np.testing.assert_allclose(np.load("psi.npy"), exact[:, 3], atol=1e-6)


def test_a_written_product_is_exact(cli):
    cli("multiply", "bose-hubbard-4", "tfim-4", "--out", "c.mtx")
    assert (scipy.io.mmread("c.mtx") != diamond_sim.multiply("bose-hubbard-4", "tfim-4").matrix).nnz == 0


def test_a_failed_write_leaves_the_old_file_and_no_other(cli, tmp_path, monkeypatch):
    def fill_the_disk(file, matrix):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(outputs, "save_npz", fill_the_disk)
    (tmp_path / "u.npz").write_text("precious")
    before = set(tmp_path.iterdir())
    assert "u.npz: cannot write it: No space left" in cli("run", "tfim-2", "--out", "u.npz").refusal()
    assert (set(tmp_path.iterdir()), (tmp_path / "u.npz").read_text()) == (before, "precious")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run hiesenberg-10", "heisenberg-10"),
        ("run absent.mtx", "absent.mtx"),
        ("run empty.mtx", "empty"),
        ("run cut.mtx", "cut.mtx"),
        ("run wide.mtx", "square"),
        ("run nan.mtx", "non-finite"),
        ("run shift.mtx", "Hermitian"),
        ("run heisenberg-40", "memory"),
        ("multiply tfim-2 tfim-3", "tfim-2 is 4x4 but tfim-3 is 8x8"),
        ("run tfim-2 --grid 0x3", "--grid must be ROWSxCOLUMNS"),
        ("run tfim-2 --cache 2", "--cache must be SETSxWAYS"),
        ("run tfim-2 --tile 0", "--tile must be a whole number"),
        ("run tfim-2 --level gate", "one of tlm, signal, rtl"),
        ("run tfim-2 --feed literal", "--level signal"),
        ("run tfim-2 --tile 2 --line-bytes 64", "give only one"),
        ("run tfim-2 --line-bytes 8", "at least 48 bytes"),
        ("run tfim-2 --pipeline", "needs a diagonal Hamiltonian"),
        ("run maxcut-2 --pipeline --level rtl", "no Verilog"),
        ("run tfim-2 --tol -1e-6", "must be a positive number"),
        ("run tfim-2 --tol 0", "must be a positive number"),
        ("run tfim-2 --time nan", "time must be a finite"),
        ("run tfim-2 --time soon", "--time"),
        ("run tfim-2 --time 1e9", "the longest time for this Hamiltonian"),
        ("run tfim-2 --time 1e308", "past the range of float64"),
        ("run tfim-2 --time 10 --steps 1", "use --steps 128"),
        ("run tfim-2 --steps 0", "steps must be a whole number"),
        ("run tfim-2 --products 1000", "products must be a whole number from 0 to 100"),
        ("run tfim-13 --time 10", "give --state"),
        ("run tfim-2 --memory lots", "memory must be a size"),
        ("run tfim-2 --out u.txt", "must end in .npz or .mtx"),
        ("run tfim-2 --out nowhere/u.npz", "does not exist"),
        ("multiply shift.mtx shift.mtx --out ./shift.mtx", "is an input of this run"),
        ("run tfim-2 --state-out psi.npy", "needs a --state"),
        ("run tfim-2 --config absent.toml", "absent.toml: cannot read"),
        ("run", "required"),
        ("rnu tfim-2", "invalid choice"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, message):
    assert message in cli(*arguments.split()).refusal()


def test_help_loads_no_heavy_library():
    listing = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in listing.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"numpy", "scipy", "myhdl", "rich", "matplotlib", "h5py", "vcdvcd", "distributed"}


@pytest.mark.parametrize(
    ("workload", "stop", "status"),
    [("heisenberg-13", signal.SIGINT, 130), ("heisenberg-18", signal.SIGTERM, 143)],
)
def test_a_run_of_hours_says_so_first_and_stops_cleanly(workload, stop, status):
    with subprocess.Popen(
        [*COMMAND, "run", workload, "--level", "signal"],
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        warning = process.stderr.readline()
        process.send_signal(stop)
        rest = process.stderr.read()
    assert "warning" in warning and "hours" in warning
    assert (process.returncode, rest) == (
        status,
        "diamond-sim: interrupted\n" if stop == signal.SIGINT else "",
    )


@pytest.mark.parametrize(("inherited", "status"), [(signal.SIG_DFL, 129), (signal.SIG_IGN, 143)])
def test_a_closed_terminal_leaves_no_partial_file_and_nohup_is_respected(tmp_path, inherited, status):
    before = set(tmp_path.iterdir())
    slow_to_write = (
        "import sys, time\n"
        "from diamond_sim.tools.cli.entry import main\n"
        "from diamond_sim.tools.tracing import session\n"
        "session.Trace = lambda *_, **__: time.sleep(60)\n"
        "sys.exit(main())"
    )
    with subprocess.Popen(
        [sys.executable, "-c", slow_to_write, "run", "heisenberg-2", "--trace", tmp_path / "t.vcd"],
        preexec_fn=lambda: signal.signal(signal.SIGHUP, inherited),
    ) as process:
        while process.poll() is None and not any(tmp_path.glob(".*.vcd")):
            time.sleep(0.02)
        process.send_signal(signal.SIGHUP)
        if inherited == signal.SIG_IGN:
            process.terminate()
    assert (process.returncode, set(tmp_path.iterdir())) == (status, before)


@pytest.mark.parametrize("arguments", [["run", "tfim-2"], ["run", "tfim-2", "--json"], ["--help"]])
def test_a_closed_pipe_is_silent(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    process = subprocess.run(
        [*COMMAND, *arguments], stdout=writer, stderr=subprocess.PIPE, text=True, env=buffered
    )
    os.close(writer)
    assert (process.returncode, process.stderr) == (141, "")


def test_a_terminal_gets_a_progress_bar_and_its_cursor_back():
    terminal = pexpect.spawn(
        COMMAND[0],
        [*COMMAND[1:], "run", "heisenberg-9", "--level", "signal"],
        env=os.environ | {"TERM": "xterm"},
        timeout=60,
    )
    terminal.expect(r"product \d of 4")
    terminal.sendintr()
    rest = terminal.read()
    terminal.close()
    assert (terminal.exitstatus, b"\x1b[?25h" in rest, b"Traceback" in rest) == (130, True, False)


def test_each_operand_can_be_a_dataset(cli):
    x, z = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1])
    np.savez("paulis.npz", x=x, z=z)
    shift = np.array([[0, 1], [0, 0]])
    for arguments, expected in {
        "paulis.npz paulis.npz --dataset x --dataset-b z": x @ z,
        "paulis.npz shift.mtx --dataset z": z @ shift,
        "tfim-1 paulis.npz --dataset z": 3 * x @ z,
    }.items():
        assert cli("multiply", *arguments.split(), "--out", "c.npz").status == 0
        assert np.array_equal(sparse.load_npz("c.npz").toarray(), expected)
    assert "leave out --dataset" in cli("multiply", "tfim-1", "shift.mtx", "--dataset", "z").refusal()
