import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import diamond_sim
from support.needs import need_library


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("matrices", "keywords"),
    [
        (["tfim-3"], {"time": 0.2, "tol": 1e-3, "state": "010", "multipliers": 16, "dn_bandwidth": 4}),
        (["tfim-3", "heisenberg-3"], {"rn_bandwidth": 2, "mem_latency": 5}),
    ],
)
def test_compare_gives_and_shows_what_the_command_does(cli, monkeypatch, matrices, keywords):
    monkeypatch.setenv("COLUMNS", "100")
    command = [
        "compare",
        *matrices,
        *(f"--{key.replace('_', '-')}={value}" for key, value in keywords.items()),
    ]
    result = pickle.loads(pickle.dumps(diamond_sim.compare(*matrices, **keywords)))
    assert isinstance(result, diamond_sim.Result) and result.matrix.shape == (8, 8)
    # The notes name keywords in place of flags.
    printed = cli(*command, "--json").json
    assert result.report | {"notes": len(result.report["notes"])} == printed | {
        "notes": len(printed["notes"])
    }
    shown = [line.rstrip() for line in cli(*command).out.splitlines()]
    own = str(result).splitlines()
    assert own[:10] == shown[:10] and all(line in own for line in shown if "SIGMA  " in line or "#" in line)
    assert (
        repr(result)
        == f"<Result of {' x '.join(matrices)!r}: {result.report['cycles']['total']:,} cycles, ok>"
    )


def test_a_trace_is_the_one_that_the_command_writes(cli, tmp_path):
    def body(name):
        return (tmp_path / name).read_text().partition("$enddefinitions")[2]

    diamond_sim.evolve("tfim-2", trace=tmp_path / "a.vcd", trace_pass=2)
    cli("run", "tfim-2", "--trace=b.vcd", "--trace-pass=2")
    diamond_sim.multiply("tfim-2", "tfim-2", trace="c.vcd", trace_limit=10**6)
    cli("multiply", "tfim-2", "tfim-2", "--trace=d.vcd")
    assert body("a.vcd") == body("b.vcd") != body("c.vcd") == body("d.vcd")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: diamond_sim.compare("tfim-2", 0.5), "give time= and config= by name"),
        (lambda: diamond_sim.compare(np.eye(2), np.eye(2), steps=2), "steps belongs to an evolution"),
        (lambda: diamond_sim.compare("tfim-2", multipliers=3), "a power of two"),
        (lambda: diamond_sim.evolve("tfim-2", parts="mine.py:P"), "parts must be a diamond_sim.Parts"),
        (lambda: diamond_sim.sweep("tfim-2", {}, parts={}), "parts must be a diamond_sim.Parts"),
        (lambda: diamond_sim.evolve("tfim-2", trace=True), "must name a .vcd file"),
        (lambda: diamond_sim.evolve("tfim-2", trace_pass=1), "needs a file to write"),
        (lambda: diamond_sim.evolve("tfim-2", trace="t.vcd", trace_pass=1.5), "whole number"),
        (lambda: diamond_sim.evolve("tfim-2", trace="t.vcd", trace_limit="1kB"), "trace_limit"),
    ],
)
def test_bad_arguments_are_value_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


CELLS = [
    """
import diamond_sim
from diamond_sim.parts import DeferredBank, wait_cycles

class Late(DeferredBank):
    def accept(self, work):
        yield wait_cycles(5)

parts = diamond_sim.Parts(bank=Late)
evolved = diamond_sim.evolve("tfim-3", parts=parts, trace="t.vcd")
evolved
""",
    "[evolved]",
    "diamond_sim.compare('tfim-3')",
    """
rows = diamond_sim.sweep("tfim-3", {"tol": [1e-6, 1e-3]}, parts=parts, workers=2)
[row["status"] for row in rows], rows[0]["cycles"] == evolved.report["cycles"]["total"]
""",
]


@pytest.mark.slow
def test_a_notebook_runs_under_nbconvert(tmp_path, monkeypatch):
    for library in ("nbconvert", "ipykernel"):
        need_library(library)
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / "jupyter"))
    nbformat = need_library("nbformat")
    nbformat.write(nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS))), "n.ipynb")
    command = [sys.executable, "-m", "nbconvert", "--execute", "--to=notebook", "--inplace", "n.ipynb"]
    subprocess.run(command, check=True, timeout=300)
    cells = json.loads((tmp_path / "n.ipynb").read_text())["cells"]
    assert [len(cell["outputs"]) for cell in cells] == [1] * len(CELLS)
    evolved, listed, compared, swept = ("".join(cell["outputs"][0]["data"]["text/plain"]) for cell in cells)
    assert all(text in evolved for text in ("bank Late", "stalls", "H^3", "passed"))
    assert listed.startswith("[<Result of 'tfim-3'") and "SIGMA" in compared
    assert swept == "(['ok', 'ok'], True)"
