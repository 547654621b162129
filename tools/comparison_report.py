"""The four designs side by side, for people."""

from collections.abc import Iterator

from rich import box
from rich.table import Table

from diamond_sim.components.baselines.designs import DESIGNS
from diamond_sim.tools.comparison import Report
from diamond_sim.tools.terminal import console
from diamond_sim.tools.units import with_prefix
from diamond_sim.workloads.memory import format_bytes

_HEADERS = ("Cycles", "Speed-up\non grid", "Speed-up\non total", "Energy", "Energy\nratio", "Storage")
_LEGEND = (
    "A speed-up is a baseline's cycles over DIAMOND's: over its grid cycles alone, or over its total with "
    "cache and DRAM. The baselines' memory is ideal. Storage is for A, B and C; in total, the peak."
)


def times(ratio: float | None) -> str:
    """Three significant digits, or all whole ones."""
    if ratio is None:
        return "-"
    return f"{ratio:,.0f}x" if ratio >= 99.95 else f"{ratio:.3g}x"


def print_comparison(report: Report) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("Design", overflow="fold")
    for header in _HEADERS:
        table.add_column(header, justify="right", overflow="fold")
    diamond, baselines = report["diamond"], report["baselines"]
    if len(diamond["products"]) > 1:
        for index, ours in enumerate(diamond["products"]):
            theirs = {key: baseline["products"][index] for key, baseline in baselines.items()}
            _add_section(table, f"Product {index + 1}", ours, theirs)
    _add_section(table, "Total", diamond, baselines)
    screen = console()
    for part in ("", table, "", _LEGEND, *_machines(baselines)):
        screen.print(part)


def _add_section(table: Table, title: str, diamond: Report, baselines: Report) -> None:
    table.add_row(title, style="bold")
    table.add_row(" DIAMOND grid", f"{diamond['grid_cycles']:,}")
    for name, figures in [("DIAMOND total", diamond), *((DESIGNS[k].title, v) for k, v in baselines.items())]:
        on_grid, on_total, energy_ratio = (
            times(figures[key]) if key in figures else ""
            for key in ("grid_speedup", "speedup", "energy_ratio")
        )
        joules, storage = with_prefix(figures["energy"], "J"), format_bytes(figures["storage_bytes"])
        table.add_row(f" {name}", f"{figures['cycles']:,}", on_grid, on_total, joules, energy_ratio, storage)


def _machines(baselines: Report) -> Iterator[str]:
    for key, baseline in baselines.items():
        machine = baseline["machine"]
        yield (
            f"{DESIGNS[key].title}: {machine['multipliers']:,} multipliers ({baseline['area'] / 1e6:.3g} mm²), "
            f"dn {machine['dn_bandwidth']:,}, rn {machine['rn_bandwidth']:,}, "
            f"latency {machine['mem_latency']:,}."
        )
        yield from (f"  Caveat: {caveat}." for caveat in baseline["caveats"])
