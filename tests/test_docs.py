import re

import pytest

import diamond_sim
from support.docs import python_of
from support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize(
    "page", ["architecture.md", "chip.md", "python.md", "rivals.md", "windows.md", "xor.md"]
)
def test_the_python_examples_run(page):
    exec(python_of(page), {})


def test_the_recipes_agree_with_scipy_and_cost_what_their_page_says(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(python_of("recipes.md"), {})
    printed = [line.split(" | ") for line in capsys.readouterr().out.splitlines()]
    stated = re.findall(r"\| ([\d,]+) \| ([\d,]+) \| ([\d,]+) \|", (ROOT / "docs" / "recipes.md").read_text())
    figures = [[int(figure.replace(",", "")) for row in rows for figure in row] for rows in (printed, stated)]
    # Another SciPy may take a few more steps.
    assert figures[0] == pytest.approx(figures[1], rel=0.15)


@pytest.mark.slow
def test_the_pages_on_parts_run_and_their_traces_replay(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for page in ("guide/write-a-part.md", "parts.md"):
        exec(python_of(page), {"__name__": "page"})
    for trace in ("one_line", "ahead", "two_levels", "watched", "queues"):
        assert cli("replay", f"{trace}.vcd", "--cycle", 200).status == 0
    page = (ROOT / "docs" / "parts.md").read_text().partition("## The roles")[0]
    assert set(diamond_sim.parts.__all__) <= set(re.findall(r"`(\w+)", page))


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_public_name_is_documented():
    rows = re.findall(r"^\| `(\w+)", (ROOT / "docs" / "python.md").read_text(), re.MULTILINE)
    assert set(diamond_sim.__all__) <= set(rows)
