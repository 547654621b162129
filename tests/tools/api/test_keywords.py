"""Messages name a flag on the command line, and a keyword in Python."""

import ast
import importlib.util
import inspect
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim._keywords import reworded, with_keywords
from diamond_sim.tools.cli.entry import build_parser
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.warning import warn
from diamond_sim.tools.session import pace

EVOLVE = inspect.signature(diamond_sim.evolve).parameters
# Flags in modules that Python loads, but in messages that only the command line can bring about.
NEVER_MET = {"--state-out", "--series-out"}


def refusal(function, *arguments, **keywords):
    with pytest.raises(ValueError, match=r".") as caught:
        function(*arguments, **keywords)
    return str(caught.value)


@pytest.mark.parametrize(
    "flags, keywords",
    [
        ("try --dram-bandwidth 16.", "try dram_bandwidth=16."),
        ("use --method vector, which", 'use method="vector", which'),
        ("within --tol or --tol 1e-06", "within tol or tol=1e-06"),
        ("more --steps than 4", "more steps than 4"),
        ("--tile 4 --trace-pass K", "tile=4, trace_pass=K"),
        ("--no-pipeline, or --overlap and", "pipeline=False, or overlap=True and"),
        ("add --grid 2x3; or --grid and", 'add grid="2x3"; or grid and'),
        (
            "--dram ddr4-3200 or --accumulator-ports unlimited",
            'dram="ddr4-3200" or accumulator_ports="unlimited"',
        ),
        ("DIAMOND's --preset buildable isn't", "DIAMOND's preset=\"buildable\" isn't"),
        ("under --memory 1.5 GB;", 'under memory="1.5 GB";'),
        ("add --trace F.vcd", 'add trace="F.vcd"'),
        ("leave out U (--out)", "leave out U (.matrix)"),
        ("pick one with --dataset, or --qubits 3", "pick one with load(dataset=...), or load(qubits=3)"),
        ("--vary points=K", 'sweep(vary={"points": [K]})'),
        ("run diamond-sim info h --qubits 3; or --steps 2", "run diamond-sim info h --qubits 3; or steps=2"),
    ],
)
def test_a_flag_becomes_what_the_caller_would_type(flags, keywords):
    assert reworded(flags, EVOLVE) == keywords
    assert reworded(keywords, EVOLVE) == keywords


@pytest.mark.parametrize(
    "text",
    [
        "a higher --memory-limit",
        "a--tol",
        "--tol.txt",
        "--tol/h",
        "not '1 --tol 2'",
        "see `verilog --stall`",
        "a -- b",
    ],
)
def test_what_is_no_flag_of_ours_stays(text):
    assert reworded(text, EVOLVE) == text


@pytest.mark.parametrize("name", ["--tol", "my --method vector run", Path("./a --steps 2/h")])
def test_the_callers_own_text_stays(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert str(name) in refusal(diamond_sim.load, name)
    assert refusal(diamond_sim.evolve, "tfim-2", trace=name).startswith(f'trace="{name}": the name must end')
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("0.5 XX")
    assert Path(name).name in str(diamond_sim.evolve(name, state=0))
    assert str(name) in str(diamond_sim.evolve("tfim-2", state=0, observe={str(name): "Z0"}))


def test_errors_name_keywords_in_python_and_flags_on_the_command_line(cli):
    assert 'add level="signal"' in refusal(Config, feed="literal")
    assert 'add level="signal"' in refusal(Config().with_settings, {"feed": "literal"})
    assert "add --level signal" in cli("run", "tfim-2", "--feed", "literal").refusal()
    assert 'method="vector" needs a state' in refusal(diamond_sim.evolve, "tfim-2", method="vector")
    assert "--method vector needs a --state" in cli("run", "tfim-2", "--method", "vector").refusal()
    assert "and qubits=1 is fewer" in refusal(diamond_sim.load, "tfim-2", qubits=1)
    assert "or raise multipliers" in refusal(diamond_sim.compare, "tfim-2", dn_bandwidth=64)
    assert 'out="t.txt"' in refusal(diamond_sim.sweep, "tfim-2", {"tile": [2]}, out="t.txt")


def test_the_error_of_a_matrix_that_is_formed_late_names_no_flag():
    result = diamond_sim.evolve("tfim-13", 1, state=0, method="vector")
    message = refusal(lambda: result.matrix)
    assert ".matrix" in message and "--" not in message


def test_warnings_notes_and_the_printed_report_name_keywords(monkeypatch):
    monkeypatch.setattr(pace, "LONG_SECONDS", 0)
    monkeypatch.setattr(pace, "multiplies_per_second", lambda *_: 1e-3)
    with pytest.warns(RuntimeWarning, match='level="tlm" is far faster'):
        diamond_sim.multiply([[1]], [[1]], Config(level="signal"))
    monkeypatch.undo()
    result = diamond_sim.compare("heisenberg-6", time=3, state=5, method="powers", fair=True)
    assert 'method="vector"' in " ".join(result.report["notes"])
    assert 'dram="hbm2"' in " ".join(result.report["fair"]["favours"]["diamond"])
    printed = str(diamond_sim.compare("tfim-2", time=np.linspace(0, 1, 40), state=0))
    assert "fair=True" in printed and not re.search("--[a-z]", printed)


def test_a_series_is_not_taken_for_a_report():
    assert diamond_sim.evolve("tfim-2", state=0, observe={"notes": "Z0"}).series["notes"][0] == 1


def test_a_failed_point_of_a_sweep_names_keywords():
    [row] = diamond_sim.sweep(np.eye(3), {"diagonals": ["xor"]}, workers=1)
    assert 'use diagonals="offset"' in row["error"]


def test_a_class_has_its_methods_and_properties_reworded():
    @with_keywords
    class Chip:
        def __init__(self, trace=None):
            warn("add --trace F.vcd")

        def run(self, error):
            raise error("use --trace")

        @property
        def report(self):
            return {"notes": ["Use --tile 4."]}

    with pytest.warns(RuntimeWarning, match='add trace="F.vcd"'):
        chip = Chip()
    assert chip.report == {"notes": ["Use tile=4."]}
    assert refusal(chip.run, UsageError) == "use trace"
    assert refusal(chip.run, ValueError) == "use --trace"  # As a user's own part would raise it.


@pytest.mark.parametrize("name", diamond_sim.__all__)
def test_every_public_name_is_reworded_and_still_pickles(name):
    public = getattr(diamond_sim, name)
    assert (public.__init__ if isinstance(public, type) else public).names_keywords
    assert pickle.loads(pickle.dumps(public)) is public


def sources_under_the_interface():
    """The syntax tree of each module that a public name imports, at once or later."""
    trees, due = {}, [getattr(diamond_sim, name) for name in diamond_sim.__all__]
    due = [inspect.unwrap(public).__module__ for public in due]
    while due:
        name = due.pop()
        if name in trees or not name.startswith("diamond_sim.") or name == "diamond_sim._keywords":
            continue
        spec = importlib.util.find_spec(name)
        if spec is None:
            continue
        trees[name] = ast.parse(Path(spec.origin).read_text(encoding="utf-8"))
        for node in ast.walk(trees[name]):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("diamond_sim."):
                due.append(node.module)
                if importlib.util.find_spec(node.module).submodule_search_locations:
                    due += [f"{node.module}.{alias.name}" for alias in node.names]
    return trees


def messages_in(tree):
    """Its strings, but for docstrings, with a 7 for each field of an f-string."""
    skipped = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            skipped.update(node.values)
            yield "".join(part.value if isinstance(part, ast.Constant) else "7 " for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in skipped:
            yield node.value


def test_every_flag_that_python_callers_can_meet_has_a_keyword():
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    ours = {flag for command in commands for flag in command._option_string_actions} - NEVER_MET
    met, left = 0, []
    for module, tree in sources_under_the_interface().items():
        for message in messages_in(tree):
            met += "--" in message
            prose = re.sub(r"`[^`]*`|diamond-sim [a-z]+ [^;]*", "", reworded(message, EVOLVE))
            left += [(module, flag) for flag in re.findall(r"--[a-z-]+", prose) if flag in ours]
    assert met > 50
    assert not left, "give each a keyword, or its Python wording in _IN_PLACE_OF of tools/api/_keywords.py"


@pytest.mark.parametrize("keyword, value", [("window", 2), ("preset", "silicon")])
def test_a_setting_given_as_a_keyword_is_sent_to_the_config(keyword, value):
    for function in (diamond_sim.evolve, diamond_sim.compare):
        with pytest.raises(TypeError, match=rf"takes no {keyword}; give config=Config\({keyword}="):
            function("tfim-2", state=0, **{keyword: value})
    assert diamond_sim.evolve("tfim-2", config=Config(**{keyword: value}), state=0).ok
