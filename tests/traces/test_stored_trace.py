"""A trace of format 1 opens whole."""

import json
import re

from support.needs import DATA


def test_the_stored_trace_replays_to_the_totals_of_its_report(cli):
    report = json.loads((DATA / "stored" / "trace-1-report.json").read_text())
    outcome = cli("replay", DATA / "stored" / "trace-1.vcd", "--dump")
    assert (outcome.status, outcome.err) == (0, "")
    assert re.findall(r"^cycle (\S+) of", outcome.out, re.MULTILINE)[-1] == f"{report['cycles']['total']:,}"
    cache, dram = report["cache"], report["dram"]
    assert re.findall(r"^totals +(.*)", outcome.out, re.MULTILINE)[-1] == (
        f"multiplies {report['multiplies']['total']}  holds {report['holds']}  hits {cache['hits']}  "
        f"misses {cache['misses']}  DRAM reads {dram['reads']} writes {dram['writes']}"
    )
