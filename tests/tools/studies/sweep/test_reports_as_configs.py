import json
from pathlib import Path

import pytest


@pytest.mark.parametrize("own", [{}, {"verilog": {"folder": "mine"}}])
def test_verilog_that_the_sweep_leaves_out_gets_a_warning(cli, tasks, own):
    report = cli("run", "tfim-2", "--json").out
    Path("report.json").write_text(json.dumps(json.loads(report) | own))
    sweep = cli("sweep", "tfim-2", "--vary", "grid=2x2", "--config", "report.json")
    assert sweep.status == 0
    assert ("report.json: that run had Verilog of its own" in sweep.err) == bool(own)
