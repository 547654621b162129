import json

import pytest

from support.docs import python_of
from support.installed import install_wheel, run_python

SCRIPT = """
import json
import diamond_sim
from mine import MINE

if __name__ == "__main__":
    configs = [diamond_sim.Config(grid=grid) for grid in ("2x2", "4x4")]
    runs = [diamond_sim.evolve("heisenberg-5", config=config, parts=MINE) for config in configs]
    rows = diamond_sim.sweep("heisenberg-5", {"grid": ["2x2", "4x4"]}, parts=MINE, workers=2)
    cycles = [[run.report["cycles"]["total"] for run in runs], [row["cycles"] for row in rows]]
    print(json.dumps([diamond_sim.__file__, *cycles]))
"""


@pytest.mark.slow
def test_a_cache_gives_the_same_cycles_by_every_door_of_the_installed_wheel(tmp_path):
    site, study = install_wheel(tmp_path), tmp_path / "study"
    study.mkdir()

    def run(*command):
        return run_python(site, study, *command, check=True).stdout

    def diamond_sim(*arguments):
        return json.loads(run(site / "bin" / "diamond-sim", *arguments, "heisenberg-5", "--json"))

    cache = python_of("guide/write-a-part.md").partition("\nconfig = ")[0]
    (study / "mine.py").write_text(f"{cache}\nMINE = diamond_sim.Parts(cache=OneLine)\n")
    (study / "study.py").write_text(SCRIPT)

    flag = "--parts=mine.py:MINE"
    ran = [diamond_sim("run", f"--grid={grid}", flag)["cycles"]["total"] for grid in ("2x2", "4x4")]
    swept = [
        row["cycles"] for row in diamond_sim("sweep", "--vary=grid=2x2,4x4", "--workers=2", flag)["rows"]
    ]
    package, evolved, swept_in_python = json.loads(run("study.py"))
    assert package.startswith(str(site))
    assert ran == evolved == swept == swept_in_python
    assert ran[1] != diamond_sim("run", "--grid=4x4")["cycles"]["total"]
