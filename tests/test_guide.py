"""The README and the first two pages of the guide, followed as a reader would. The others have their own."""

import re
import shlex

import pytest

from support.docs import python_of
from support.needs import ROOT

RUN, JUDGE = "guide/run-a-hamiltonian.md", "guide/judge-a-chip.md"


def commands_of(text):
    blocks = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    lines = "".join(blocks).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("diamond-sim ")]


@pytest.mark.slow
@pytest.mark.parametrize("page", [RUN, JUDGE])
def test_every_command_and_example_runs(cli, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / page).read_text()
    for name, content in re.findall(r"Save this as `(\S+)`:\n\n```\w+\n(.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(content)
    for command in commands_of(text):
        assert cli(*command).status == 0, command
        assert all((tmp_path / word).exists() for word in command if re.search(r"\.(png|csv|np.)$", word))
    exec(python_of(page), {})


def test_the_readmes_commands_are_the_guides():
    guide = [command for page in (RUN, JUDGE) for command in commands_of((ROOT / "docs" / page).read_text())]
    shown = commands_of((ROOT / "README.md").read_text())
    assert shown and all(any(whole[: len(command)] == command for whole in guide) for command in shown)


@pytest.mark.slow
def test_the_quench_costs_what_its_table_says(cli):
    text = (ROOT / "docs" / RUN).read_text()
    rows = re.findall(r"\| `(--preset .*?)` \| ([\d,]+) \| (\S+) ms \| (\S+) mJ \| (\S+) mm²", text)
    command = commands_of(text)[0]
    assert len(rows) == 4
    for flags, *figures in rows:
        # Without windows the points are the host's work, and change no cost.
        points = [*command[6:8], "--no-values"] if flags == "--preset silicon" else ["--method", "vector"]
        report = cli(*command[:6], *flags.split(), *points, "--json").json
        dpes = report["grid"]["rows"] * report["grid"]["columns"]
        got = [dpes, report["seconds"] * 1e3, report["energy"]["total"] * 1e3, report["area"]["total"] / 1e6]
        assert got == pytest.approx([float(figure.replace(",", "")) for figure in figures], rel=0.005), flags


def test_the_index_has_every_page():
    docs = ROOT / "docs"
    linked = set(re.findall(r"\]\((.*?)\)", (docs / "index.md").read_text()))
    assert linked == {str(page.relative_to(docs)) for page in docs.rglob("*.md")} - {"index.md"}
