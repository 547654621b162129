"""`diamond-sim paper`, and its page in the docs."""

import base64
import copy
import csv
import io
import json
import re
from contextlib import redirect_stdout
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.sparse import csr_array

from diamond_sim import load
from diamond_sim.components.baselines.designs import DESIGNS
from diamond_sim.tools.cli import main
from diamond_sim.tools.host.csv_files import cell
from diamond_sim.tools.studies.paper import evaluation, published
from diamond_sim.tools.studies.paper.claims import claims
from diamond_sim.tools.studies.paper.findings import findings
from diamond_sim.tools.studies.paper.iterations import iterations
from diamond_sim.tools.studies.paper.published import Span
from diamond_sim.tools.studies.paper.scales import COUNT, RATE, RATIO
from support.needs import DATA, ROOT, SHARED, needs_shared


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.links, self.tables, self.in_cell = [], [], False
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self.in_cell = tag in ("td", "th")
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif self.in_cell:
            self.tables[-1][-1].append("")

    def handle_endtag(self, tag):
        self.in_cell = False

    def handle_data(self, data):
        if self.in_cell:
            self.tables[-1][-1][-1] += data


def check_files(folder, report):
    page = Page((folder / "index.html").read_text(encoding="utf-8"))
    names = [key for key, value in report.items() if isinstance(value, list)]
    for name, shown in zip(names, page.tables, strict=True):
        with (folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            written = list(csv.DictReader(file))
        assert written == [{key: cell(value) for key, value in row.items()} for row in report[name]]
        assert len(shown) == len(written) + 1
        assert name == "claims" or {row["workload"] for row in written} == set(published.BENCHMARKS)
    pictures = [link.removeprefix("data:image/png;base64,") for link in page.links if link[0] != "#"]
    assert len(pictures) == 8
    assert set(map(base64.b64decode, pictures)) == {path.read_bytes() for path in folder.glob("*.png")}
    for path in folder.glob("*.png"):
        assert (imread(path)[:, [0, -1]] == 1).all(), f"something is cut off at a side of {path.name}"
    return page


def check_against_compare(cli, report):
    ours = cli("compare", "qmaxcut-8", "--products", 3, "--json").json["baselines"]
    slower = cli("compare", "tsp-8", "--pipeline", "--mem-latency", 7, "--json").json["baselines"]
    [row] = (row for row in report["speedups"] if row["workload"] == "qmaxcut-8")
    [varied] = (row for row in report["sensitivity"] if row["workload"] == "tsp-8" and row["pipeline"])
    for key, baseline in ours.items():
        assert row[f"{key}_speedup"] == baseline["speedup"]
        assert row[f"{key}_grid_speedup"] == baseline["grid_speedup"]
        assert varied[f"{key}_grid_speedup_at_latency_7"] == slower[key]["grid_speedup"]


def check_beyond_the_paper(cli, report):
    workload = ("qmaxcut-8", "--products", 3, "--preset", "buildable", "--json")
    fair, masks = cli("compare", *workload, "--fair").json, cli("run", *workload, "--diagonals", "xor").json
    [row] = (row for row in report["buildable"] if row["workload"] == "qmaxcut-8")
    for key, baseline in fair["baselines"].items():
        assert row[f"{key}_speedup"] == baseline["speedup"]
        assert row[f"{key}_energy_ratio"] == baseline["frugal"]["energy_ratio"]
    [cut] = (row for row in report["xor"] if (row["workload"], row["preset"]) == ("qmaxcut-8", "buildable"))
    assert cut["total_gain"] == fair["cycles"]["total"] / masks["cycles"]["total"]


def check_claims_in_words(cli, report):
    def ours(words):
        [claim] = (row for row in report["claims"] if words in row["claim"])
        return claim["ours_low"], claim["ours_high"]

    # One DPE makes a product in N + 1 cycles.
    assert ours("decoupled") == (1025 / 16385,) * 2
    assert ours("gain less over SIGMA") == (0, 0)
    assert ours("still save energy") == (2, 2)
    # The largest chain grows fastest, so it has the lowest share.
    first_half, whole = (cli("run", "heisenberg-14", "--products", count, "--json").json for count in (2, 4))
    share = first_half["energy"]["total"] / whole["energy"]["total"]
    assert ours("dominate the energy")[0] == pytest.approx(share)
    extrapolated = {row["workload"] for row in report["cycles"] if row["sigma_extrapolated"]}
    assert {"heisenberg-10", "maxcut-12"} <= extrapolated and not {"tfim-8", "maxcut-10"} & extrapolated


def check_columns_are_documented(report):
    docs = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    for name in (key for key, value in report.items() if isinstance(value, list)):
        [line] = re.findall(rf"^\| `{name}\.csv`.*", docs, re.MULTILINE)
        listed = {
            column.replace("BASELINE", key) for column in re.findall(r"`(\w+)`", line) for key in DESIGNS
        }
        assert {re.sub("_(low|high)$", "", column) for column in report[name][0]} - {"workload"} == listed


def scipy_fuses_multiply_add():
    row = csr_array(np.float32([[-1, 1 + 2**-12]]))
    return (row @ csr_array(np.float32([[1 + 2**-11], [1 + 2**-12]]))).nnz > 0


def check_docs(page):
    docs = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    judged = [row[:4] for row in page.tables[0][1:]]
    section = docs.partition("## Claims")[2].partition("\n#")[0]
    shown = [line.strip("| ").split(" | ") for line in section.splitlines() if line.startswith("|")][2:]
    assert shown and all(row in judged for row in shown)
    verdicts = [verdict for *_, verdict in judged]
    counts = (
        f"{verdicts.count(verdict)} are {verdict}" for verdict in ("reproduced", "near", "not reproduced")
    )
    assert "Of {} claims, {}, {} and {}.".format(len(judged), *counts) in section


def check_stored_output(report):
    """Every table, row, key and value of format 1 is still there. Others may join them."""
    stored = json.loads((DATA / "stored" / "paper-1.json").read_text(encoding="utf-8"))
    assert (report["format"], report["check"]) == (stored["format"], stored["check"])
    assert set(stored) <= set(report)
    has_other_residues = scipy_fuses_multiply_add()
    for name, rows in ((name, rows) for name, rows in stored.items() if isinstance(rows, list)):
        identity = [key for key in ("claim", "workload", "product", "pipeline") if key in rows[0]]
        for row in rows:
            [ours] = (ours for ours in report[name] if all(ours[key] == row[key] for key in identity))
            assert set(row) <= set(ours)
            # Bose-Hubbard's figures, and the claims that they enter, depend on rounding residues.
            if not (has_other_residues and (name == "claims" or row["workload"].startswith("bose-hubbard"))):
                for key, value in row.items():
                    same = pytest.approx(value, rel=1e-12, abs=0) if isinstance(value, float) else value
                    assert ours[key] == same, (key, row)


def check_conclusions_follow_the_figures(done):
    def conclusions(evaluated):
        notes = [claim.note for claim in claims(evaluated)]
        return " ".join(notes + [sentence for found in findings(evaluated).values() for sentence in found])

    other = copy.deepcopy(done)
    other.runs["tfim-8"].report["baselines"]["sigma"]["energy_ratio"] = 1e9
    other.runs["tfim-8"].report["products"][0]["passes"] = 10**9
    other.runs["tsp-8"].report["baselines"]["sigma"]["grid_speedup"] *= 2
    other.runs["maxcut-10"].report["products"][0]["cycles"] = 10**9
    other.runs["tsp-15"].report["workload"]["dimension"] //= 2
    for run in other.pipelined.values():
        run.report["cycles"]["grid"] *= 2
    before, after = conclusions(done), conclusions(other)
    for words in (
        "workloads decide the mean",
        "workload decides it",
        "the last products cost most",
        "the lines of Max-Cut and TSP coincide",
        "it grows with N",
        "a byte for each element",
        "about N/4 cycles",
    ):
        assert words in before and words not in after, words


@pytest.mark.slow
def test_the_whole_evaluation(cli, tmp_path, monkeypatch):
    """One test, since the evaluation takes seconds and each xdist worker would repeat a fixture."""
    done = evaluation.evaluate(lambda doing, fraction: None)
    monkeypatch.setattr(evaluation, "evaluate", lambda progress: done)
    folder = tmp_path / "new" / "results"
    with redirect_stdout(io.StringIO()) as out:
        assert main(["paper", "--out", str(folder), "--json"]) == 0
    report = json.loads(out.getvalue())
    page = check_files(folder, report)
    # Bose-Hubbard's figures depend on which rounding residues are left.
    if not scipy_fuses_multiply_add():
        check_docs(page)
    check_against_compare(cli, report)
    check_beyond_the_paper(cli, report)
    check_claims_in_words(cli, report)
    check_columns_are_documented(report)
    check_stored_output(report)
    check_conclusions_follow_the_figures(done)
    growth = [row["diagonals"] for row in report["growth"] if row["workload"] == "heisenberg-10"]
    assert growth == [133, 439, 783, 969]
    [maxcut] = (row for row in report["energy"] if row["workload"] == "maxcut-10")
    assert maxcut["paper_implied_speedup"] == pytest.approx(1158 * 4 * 4.3877 / (1024 * 3.3554))

    done.runs["tfim-8"].report["check"]["ok"] = False
    failed = cli("paper", "--out", folder)
    assert (failed.status, failed.err) == (1, "diamond-sim: the check failed on tfim-8\n")
    assert f"{len(claims(done))} claims" in failed.out
    assert "The check FAILED on tfim-8" in (folder / "index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("scale", "ours", "paper", "verdict"),
    [
        (RATIO, (10.9,), (10,), "reproduced"),
        (RATIO, (9.0,), (10,), "near"),
        (RATIO, (14.9,), (10,), "near"),
        (RATIO, (6.6,), (10,), "not reproduced"),
        (RATIO, (13, 30), (12, 33), "reproduced"),
        (RATIO, (13, 50), (12, 33), "not reproduced"),
        (RATE, (0.909,), (0.9,), "reproduced"),
        (RATE, (0.851,), (0.9,), "near"),
        (RATE, (0.951,), (0.9,), "not reproduced"),
        (COUNT, (783,), (783,), "reproduced"),
        (COUNT, (782,), (783,), "not reproduced"),
    ],
)
def test_the_verdicts_rule(scale, ours, paper, verdict):
    assert scale.verdict(Span.of(*ours), Span.of(*paper)) == verdict


def test_only_a_whole_rate_reads_as_100():
    assert [RATE.text(rate) for rate in (0.583, 0.99976, 1)] == ["58.3%", "99.98%", "100.0%"]


def test_a_bad_folder_is_refused_before_the_work(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(evaluation, "evaluate", None)
    (tmp_path / "index.html").write_text("earlier")
    (tmp_path / "cache.png").mkdir()
    assert "cache.png: is a folder" in cli("paper", "--out", tmp_path).refusal()
    assert "cannot make this folder" in cli("paper", "--out", tmp_path / "index.html").refusal()
    assert (tmp_path / "index.html").read_text() == "earlier"


@needs_shared
@pytest.mark.parametrize(
    ("first_words", "last_words", "figures"),
    [
        (
            "In this work, we present",
            "end{abstract}",
            [
                *published.MEAN_SPEEDUPS.values(),
                published.PEAK_SPEEDUP,
                published.MEAN_ENERGY_RATIO,
                published.PEAK_ENERGY_RATIO,
            ],
        ),
        (
            "shows the speedup of our",
            "Notably",
            [end for family in published.SPEEDUPS.values() for span in family.values() for end in span],
        ),
        ("leading to energy savings", "Even when", published.ENERGY_RATIOS.values()),
    ],
)
def test_the_ratios_are_those_of_the_papers_text(first_words, last_words, figures):
    source = (SHARED / "paper.tex").read_text().replace("{,}", "")
    passage = source.partition(first_words)[2].partition(last_words)[0]
    assert set(map(float, re.findall(r"([\d.]+)\\times", passage))) == set(figures)


@needs_shared
def test_the_benchmark_table_is_the_papers():
    source = (SHARED / "paper.tex").read_text().replace("{,}", "")
    rows = re.findall(
        r"& *(\d+) *& *\d+ *& *([\d.]+)\\% *& *([\d.]+)\\% *& *(\d+) *& *(\d+) *& *(\d+)", source
    )
    assert [tuple(map(float, row)) for row in rows] == [
        (int(name.rpartition("-")[2]), round(100 * row[0], 2), round(100 * row[1], 2), *row[2:])
        for name, row in published.BENCHMARKS.items()
    ]


def test_the_authors_rule_gives_every_iter_of_the_table():
    assert {name: iterations(load(name)) for name in published.BENCHMARKS} == {
        name: row.products for name, row in published.BENCHMARKS.items()
    }
