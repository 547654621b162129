import re
import shlex
from pathlib import Path

import pytest

from diamond_sim.tools.studies.sweep.rows import columns
from diamond_sim.tools.studies.sweep.space import SETTINGS
from support.needs import ROOT

pytestmark = pytest.mark.usefixtures("tasks")


def test_the_design_space_page_quotes_what_its_commands_give(cli):
    page = (ROOT / "docs/design-space.md").read_text()
    Path("docs/images").mkdir(parents=True)
    lines = page.replace("\\\n", "").splitlines()
    commands = [shlex.split(line)[2:] for line in lines if line.startswith("$ ") and "--plot" in line]
    grids, bandwidths = (cli(*command, "--json").json["rows"] for command in commands)
    for row in grids + bandwidths:
        assert f"| {row['cycles']:,} |" in page
    assert min(grids, key=lambda row: row["cycles"])["grid"] == "23x44"
    bound = {row["dram_bandwidth"]: row["bound_by"] for row in bandwidths}
    assert (bound[780], bound[781]) == ("dram_bandwidth", "grid")


def test_the_manual_names_every_column_and_its_python_example_runs():
    page = (ROOT / "docs/sweeps.md").read_text()
    assert [name for name in columns() if name not in SETTINGS and f"`{name}`" not in page] == []
    [example] = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(example, names := {})
    assert len(names["rows"]) == 8 and len(names["front"]) == 4
