import re

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

import diamond_sim
from diamond_sim.tools.studies.sweep.rows import columns
from diamond_sim.tools.studies.sweep.space import SETTINGS
from support.needs import ROOT

pytestmark = pytest.mark.usefixtures("tasks")


def test_the_pages_molecule_has_the_ground_energy_that_pyscf_gives():
    h = diamond_sim.load(ROOT / "docs/lih.fcidump", mapping="jordan-wigner")
    assert eigsh(h, 1, which="SA", v0=np.arange(4096.0))[0] == pytest.approx([-7.882324379], abs=1e-8)


def test_the_manual_names_every_column_and_its_python_example_runs():
    page = (ROOT / "docs/sweeps.md").read_text()
    assert [name for name in columns() if name not in SETTINGS and f"`{name}`" not in page] == []
    [example] = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(example, names := {})
    assert len(names["rows"]) == 8 and len(names["front"]) == 4
