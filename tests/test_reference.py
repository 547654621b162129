"""The reference's tables of flags, config keys and report keys, held to the code."""

import argparse
import io
import json
import re
import shutil
import tomllib
from contextlib import redirect_stdout
from typing import NamedTuple

import numpy as np
import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.tools.cli.entry import build_parser, main
from support.hardware import need_icarus
from support.needs import DATA, ROOT

PAGES = {page.name: page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md")}
FLAG = r"(?<![\w-])--[a-z][a-z-]*"
# The keys below these are settings, parts or a user's names, and have pages of their own.
OPEN_TABLES = ("config", "counters", "parts", "series")
# Where the docs say "the same", the keys below the first are documented below the second.
THE_SAME = (
    (r"^first_harmful_loss\.", "first_loss."),
    (r"^operands\.", "workload."),
    (r"^states\.", "state."),
    (r"^(baselines\.NAME|diamond)\.(frugal\.)?(products\.)?", r"\1."),
)


class Row(NamedTuple):
    heading: str
    cells: list[str]


def rows_of(text):
    """The rows of every table, each with the heading of its first column."""
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        head, _, *body = (
            [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in table.splitlines()
        )
        yield from (Row(head[0], cells) for cells in body)


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def flags_of(parser):
    """A switch counts under its own name, and not under its `--no-` as well."""
    return {
        next(flag for flag in action.option_strings if flag.startswith("--"))
        for action in parser._actions
        if action.option_strings
    }


@pytest.fixture(scope="module")
def parsers():
    parser = build_parser()
    [commands] = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    return {"": parser, **commands.choices}


def test_every_flag_has_a_row_on_a_page_of_its_command(parsers):
    def documented(text):
        rows = (row for row in rows_of(text) if re.match(r"(Flag|Argument|Key and flag)\b", row.heading))
        return {flag for row in rows for flag in re.findall(FLAG, row.cells[0])}

    commands = PAGES["commands.md"]
    own = {
        quoted(row.cells[0])[0].split()[0]: row.cells[-1]
        for row in rows_of(commands)
        if row.heading == "Command"
    }
    assert {"", *own} == set(parsers)
    shared = commands.partition("## Flags")[2].partition("\n|")[0]
    missing = {}
    for command, parser in parsers.items():
        links = own.get(command, "") + (shared if flags_of(parser) & {"--dataset"} else "")
        pages = [commands, *(PAGES[name] for name in re.findall(r"\(([\w-]+\.md)", links))]
        if lacking := flags_of(parser).difference(*map(documented, pages)):
            missing[command] = lacking
    assert not missing, str(missing)


def test_every_flag_in_a_first_cell_exists(parsers):
    known = {
        flag for parser in parsers.values() for action in parser._actions for flag in action.option_strings
    }
    for name, text in PAGES.items():
        cells = (cell for row in rows_of(text) for cell in (row.heading, row.cells[0]))
        assert {flag for cell in cells for flag in re.findall(FLAG, cell)} <= known, name


def test_every_config_key_has_a_row_with_its_default(saved):
    lines = ["format = 1"]
    for heading, (names, default, _) in rows_of(PAGES["configuration.md"]):
        if heading == "Key and flag":
            key, flag = quoted(names)
            assert flag == "--" + key.replace("_", "-")
            lines.append(f"{key} = {default.strip('`')}")
        else:
            lines += [f"costs.{key} = {default.strip('`')}" for key in quoted(names)]
    text = "\n".join(lines)
    assert tomllib.loads(text) == {"format": 1} | Config().to_settings()
    assert diamond_sim.load_config(saved(text, "design.toml")) == Config()


def paths_in(value, path=""):
    """The dotted name of every key. A list adds nothing to a name."""
    if isinstance(value, list):
        for entry in value:
            yield from paths_in(entry, path)
    elif isinstance(value, dict):
        for key, inner in value.items():
            name = path + ("NAME" if path in ("baselines.", "rivals.") else key)
            yield name
            if key not in OPEN_TABLES and name != "rivals.NAME.machine":
                yield from paths_in(inner, name + ".")


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    """The keys of every kind of report."""
    need_icarus()
    folder = shutil.copytree(DATA / "own_dpe", tmp_path_factory.mktemp("reference") / "dpe")
    upper, full = np.triu(np.ones((2, 2))), np.ones((2, 2))
    literal = Config(level="signal", order="down-down", feed="literal")
    with diamond_sim.Session() as chip:
        chip.put("tfim-2") @ np.ones(4)
    results = [
        diamond_sim.evolve("tfim-2", 0.1, products=2, steps=1),
        diamond_sim.evolve("tfim-2", [0.1], state=["0", "1"]),
        diamond_sim.evolve("tfim-2", 0.1, state=0, config=Config(window=2)),
        diamond_sim.evolve("tfim-2", 0.1, state=0, method="trotter", steps=1, trotter_order=1),
        diamond_sim.multiply(upper, full, literal),
        diamond_sim.multiply([[1]], [[1]], Config(level="rtl", multiplier_stages=2), verilog=folder),
        diamond_sim.compare("tfim-2", fair=True, cpu=True, rival=["a100", "ideal"]),
        chip,
    ]
    with redirect_stdout(io.StringIO()) as out:
        main(["run", "tfim-2", "--state", "0", "--points", "1", "--json"])
    return set(paths_in([json.loads(out.getvalue()), *(result.report for result in results)]))


def documented_keys():
    """Each key in a first cell, with the words that its row quotes: those are the keys below it."""
    sections = [
        PAGES[name].partition("## JSON")[2].partition("\n## ")[0] for name in ("baselines.md", "rivals.md")
    ]
    keys = {}
    for heading, (names, *meaning) in rows_of("\n".join([PAGES["report.md"], *sections])):
        for prefix in [f"{table}." for table in quoted(heading)] or [""]:
            key = ""
            for name in quoted(names):
                key = key.rpartition(".")[0] + name if name.startswith(".") else prefix + name
                keys[key] = set(quoted(" ".join(meaning)))
    return keys


def test_every_report_key_has_a_row(reported):
    keys = documented_keys()

    def has_a_row(path):
        heads_rows = any(f"{key}.".startswith(f"{path}.") for key in keys)
        return heads_rows or any(
            path.startswith(f"{key}.") and set(path.removeprefix(f"{key}.").split(".")) <= words
            for key, words in keys.items()
        )

    def spellings(path):
        return [path, *(re.sub(pattern, other, path) for pattern, other in THE_SAME)]

    assert not {path for path in reported if not any(map(has_a_row, spellings(path)))}


def test_no_documented_report_key_is_stale(reported):
    for key, words in documented_keys().items():
        assert key in reported
        if below := {path.rpartition(".")[2] for path in reported if path.startswith(f"{key}.")}:
            assert {word for word in words if word.isidentifier()} <= below, key
