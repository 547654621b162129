"""The commands of docs/design-space.md. `make figures` renews the page's tables and pictures from them."""

import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

from benchmarks.harness import Measurement, time_command
from diamond_sim.tools.host.plotting import plain_log_axis, saved_figure
from diamond_sim.tools.host.units import three_digits, with_prefix

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/design-space.md"
_GPUS = {"a100": "A100", "h200": "H200"}
_RIVALS = {**_GPUS, "ideal": "`ideal`"}
_ON_SILICON = "--preset silicon --rival a100 --rival h200 --rival ideal"
_HEADLINE = "heisenberg-24"
_CHAINS = (
    *("heisenberg-16", "heisenberg-20", _HEADLINE, "heisenberg-28"),
    *("heisenberg-32 --dram-stacks 9", "heisenberg-34 --dram-stacks 33"),
)
# Each table's flags, and then its jobs.
_TABLES = {
    "lattice": (
        "--state neel --time 10 --no-values",
        (*_CHAINS, "heisenberg-5x6 --dram-stacks 3", f"{_HEADLINE} --dram-stacks 5"),
    ),
    "trotter": ("--state plus --time 2 --method trotter --steps 20 --no-values", ("tfim-4x6",)),
    "molecule": ("--mapping jordan-wigner --state 111100000000 --time 10 --fair", ("docs/lih.fcidump",)),
    "powers": ("--fair", ("heisenberg-10", "heisenberg-12", "heisenberg-14")),
}
# Useful products a second of the best library's A·A on an A100; docs/rivals.md has the source.
_LIBRARY_RATES = (21e9, 5e9)


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        reports, seconds = run_commands(Path(folder))
    yield Measurement(f"the {len(reports)} commands of {PAGE.name}", seconds, "s", at_most=300)
    stale = set(renewed_page(reports).splitlines()) - set(PAGE.read_text().splitlines())
    yield Measurement(f"lines of {PAGE.name} that they no longer give", len(stale), "lines", at_most=0)


def run_commands(images: Path) -> tuple[dict[str, dict], float]:
    """Each job's report, and the seconds that all of them took."""
    reports, seconds = {}, 0.0
    for flags, jobs in _TABLES.values():
        for job in jobs:
            plot = ["--roofline", str(images / "design-space-roofline.png")] if job == _HEADLINE else []
            with chdir(ROOT):
                usage = time_command("compare", *f"{job} {flags} {_ON_SILICON}".split(), *plot, "--json")
            reports[job], seconds = json.loads(usage.output), seconds + usage.seconds
    return reports, seconds


def renewed_page(reports: dict[str, dict]) -> str:
    """The page with new text between each `<!-- NAME -->` and its `<!-- end -->`."""
    blocks = {name: _table(flags, jobs, reports) for name, (flags, jobs) in _TABLES.items()}
    blocks |= {"answer": _answer(reports), "energy": _energy(reports[_HEADLINE])}
    return re.sub(
        r"<!-- (\w+) -->\n.*?<!-- end -->",
        lambda found: f"<!-- {found[1]} -->\n{blocks[found[1]]}\n<!-- end -->",
        PAGE.read_text(),
        flags=re.DOTALL,
    )


def _table(flags: str, jobs: tuple[str, ...], reports: dict[str, dict]) -> str:
    cells = [_cells(job, reports[job]) for job in jobs]
    rows = [cells[0], ["---", *["---:"] * (len(cells[0]) - 1)], *(row.values() for row in cells)]
    command = f"```sh\ndiamond-sim compare JOB {flags} \\\n    {_ON_SILICON}\n```\n"
    return "\n".join([command, *(f"| {' | '.join(row)} |" for row in rows)])


def _cells(job: str, report: dict) -> dict[str, str]:
    def cost(seconds: float | None, joules: float) -> str:
        return f"{with_prefix(seconds, 's')}, {with_prefix(joules, 'J')}" if seconds else "does not fit"

    cells = {"`JOB`": f"`{job}`", "mm²": f"{report['area']['total'] / 1e6:.0f}"}
    cells["DIAMOND"] = cost(report["seconds"], report["energy"]["total"])
    for name, title in _RIVALS.items():
        cells[title] = cost(report["rivals"][name]["seconds"], report["rivals"][name]["energy"])
    if report["baselines"]:
        fastest = min(report["baselines"].values(), key=lambda baseline: baseline["cycles"])
        cells["Fastest baseline"] = cost(fastest["speedup"] * report["seconds"], fastest["energy"])
    if not report["evolution"]["vector_products"]:
        ends = (with_prefix(report["multiplies"]["useful"] / rate, "s") for rate in _LIBRARY_RATES)
        cells["A100 at libraries' rates"] = " to ".join(ends)
    return cells


def _answer(reports: dict[str, dict]) -> str:
    def spread(figures: list[float]) -> str:
        ends = (three_digits(float(f"{end:.2g}")) for end in (min(figures), max(figures)))
        return " to ".join(dict.fromkeys(ends))

    kinds = {
        "A chain of 16 spins": _CHAINS[:1],
        "A chain of 20 spins": _CHAINS[1:2],
        "A chain of 24 or 28 spins": _CHAINS[2:4],
        "A Trotter circuit on 24 qubits": _TABLES["trotter"][1],
        "A molecule of 12 qubits": _TABLES["molecule"][1],
        "The paper's powers, at 10 to 14 qubits": _TABLES["powers"][1],
    }
    rows = ["| Job | DIAMOND's time ÷ an A100's at its best | The same for energy |", "| --- | ---: | ---: |"]
    for kind, jobs in kinds.items():
        rivals = [reports[job]["rivals"]["a100"] for job in jobs]
        time, energy = (spread([1 / rival[key] for rival in rivals]) for key in ("speedup", "energy_ratio"))
        rows.append(f"| {kind} | {time} | {energy} |")
    return "\n".join(rows)


def _energy(report: dict) -> str:
    parts, total = report["energy"]["parts"], report["energy"]["total"]
    groups = {
        "DRAM": ("dram", "dram_standby"),
        "DPEs": ("multiplier", "comparator", "fifos", "control"),
        "Network": ("network",),
        "Accumulators": ("accumulators",),
        "Cache and buffers": ("cache", "buffers"),
    }
    shares = [f"{sum(parts[part] for part in group) / total:.0%}" for group in groups.values()]
    rows = ([f"Energy of `{_HEADLINE}`", *groups], ["---", *["---:"] * len(groups)], ["Share", *shares])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def draw_chains(path: Path, reports: dict[str, dict]) -> None:
    chains = [reports[job] for job in _CHAINS]
    qubits = [report["workload"]["dimension"].bit_length() - 1 for report in chains]
    panels = {"speedup": "DIAMOND's time ÷ the rival's", "energy_ratio": "DIAMOND's energy ÷ the rival's"}
    with saved_figure(path, 9, 3.4) as figure:
        for axes, (key, title) in zip(figure.subplots(1, 2), panels.items(), strict=True):
            for name, marker in zip(_RIVALS, "s^D", strict=True):
                ratios = [1 / (report["rivals"][name][key] or float("nan")) for report in chains]
                axes.plot(qubits, ratios, marker=marker, label=_GPUS.get(name, name))
            axes.axhline(1, color="0.2", linewidth=0.8, linestyle="--", label="equal; below it DIAMOND wins")
            axes.set(yscale="log", title=title, xlabel="spins in the chain", xticks=qubits)
            axes.grid()
            plain_log_axis(axes.yaxis)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)


if __name__ == "__main__":
    made, _ = run_commands(ROOT / "docs/images")
    draw_chains(ROOT / "docs/images/design-space-chains.png", made)
    PAGE.write_text(renewed_page(made))
