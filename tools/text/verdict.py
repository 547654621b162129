"""How a comparison ends: DIAMOND against each rival, in plain words."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.table import Table

from diamond_sim.components.baselines.designs import DESIGNS
from diamond_sim.tools.host.terminal import printable
from diamond_sim.tools.host.units import counted, three_digits, with_prefix
from diamond_sim.tools.text.tables import Fact, Report, facts_table, host_steps, ruled_table
from diamond_sim.workloads.memory import format_bytes

_CAUSES = {"launch": "launches", "grid": "the grid", "dram_latency": "memory", "dram_bandwidth": "memory"}


def verdict_sections(report: Report) -> Iterator[RenderableType]:
    sentences = [_on_rival(report, name, rival) for name, rival in report.get("rivals", {}).items()]
    if report["baselines"]:
        sentences.append(_on_baselines(report))
    if "rivals" in report:
        yield _table(report)
        yield facts_table(_assumptions(report))
    else:
        sentences.append("For a GPU, add --rival a100.")
    yield facts_table([("Verdict", "\n".join(sentences))])


def _table(report: Report) -> Table:
    table = ruled_table(
        ["Partial" if host_steps(report) else "Machine"], ["Time", "Energy", "Die, mm²"], False
    )
    table.add_column("Bound by")
    ours = {"energy": report["energy"]["total"], "area": report["area"]["total"], "fits": True}
    for name, each in [("DIAMOND", report | ours), *report["rivals"].items()]:
        costs = ["does not fit", "-"]
        if each["fits"]:
            costs = [with_prefix(each["seconds"], "s"), with_prefix(each["energy"], "J")]
        area = "-" if each["area"] is None else three_digits(each["area"] / 1e6)
        table.add_row(printable(name), *costs, area, _CAUSES.get(each["bound_by"], each["bound_by"]) or "-")
    return table


def _assumptions(report: Report) -> Iterator[Fact]:
    work = report["work"]
    yield (
        "The work",
        f"{counted(work['products'], 'product')}, which must move {format_bytes(work['bytes'])} and make "
        f"{work['operations']:.3g} operations",
    )
    yield "For the rivals", "\n".join(report["assumed"]["rivals"])
    yield "For DIAMOND", "\n".join(report["assumed"]["diamond"])


def _on_rival(report: Report, name: str, rival: Report) -> str:
    if not rival["fits"]:
        held = format_bytes(report["work"]["held_bytes"])
        return f"The job needs {held} of memory, and does not fit one {printable(name)}."
    return _against(report, f"{printable(name)} at its best", rival)


def _on_baselines(report: Report) -> str:
    key, fastest = min(report["baselines"].items(), key=lambda each: each[1]["cycles"])
    memory = "" if "fair" in report else ", with ideal memory"
    return _against(report, f"the fastest baseline ({DESIGNS[key].title}{memory})", fastest)


def _against(report: Report, name: str, other: Report) -> str:
    speedup, energy_ratio = other["speedup"], other["energy_ratio"]
    if not speedup:
        return f"There is no work to compare with {name}."
    speed = f"{three_digits(max(speedup, 1 / speedup))} times {'faster' if speedup > 1 else 'slower'} than"
    sentence = f"DIAMOND is {'as fast as' if speed.startswith('1 ') else speed} {name}"
    if energy_ratio:
        sentence += f", for {_multiple(1 / energy_ratio)} its energy"
    if other["area"]:
        sentence += f", on {_multiple(report['area']['total'] / other['area'])} its area"
    return f"In the products alone, {sentence}." if host_steps(report) else f"{sentence}."


def _multiple(figure: float) -> str:
    if figure < 1e-4:
        return "under 0.01% of"
    return (
        f"{three_digits(figure)} times"
        if figure >= 0.995
        else f"{three_digits(float(f'{100 * figure:.2g}'))}% of"
    )
