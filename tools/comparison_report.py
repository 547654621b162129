"""The four designs side by side, for people."""

from rich import box
from rich.table import Table

from diamond_sim.components.baselines.designs import DESIGNS
from diamond_sim.tools.comparison import Report
from diamond_sim.tools.run_report import product_names
from diamond_sim.tools.terminal import console
from diamond_sim.tools.units import with_prefix
from diamond_sim.workloads.memory import format_bytes

_HEADERS = ("Cycles", "Speed-up\non grid", "Speed-up\non total", "Energy", "Energy\nratio", "Storage")
_MACHINE = (
    "{multipliers:,} multipliers, {area_mm2:.3g} mm², dn {dn_bandwidth:,}, rn {rn_bandwidth:,}, "
    "latency {mem_latency:,}"
)
_LEGEND = (
    "A speed-up is a baseline's cycles over DIAMOND's: over its grid cycles alone, or over its total with "
    "cache and DRAM. The baselines' memory is ideal. Storage is for A, B and C; in total, the peak."
)


def three_digits(figure: float) -> str:
    """Or all the whole ones."""
    return f"{figure:,.0f}" if figure >= 99.95 else f"{figure:.3g}"


def _times(ratio: float | None) -> str:
    return "-" if ratio is None else f"{three_digits(ratio)}x"


def print_comparison(report: Report) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("Design", overflow="fold")
    for header in _HEADERS:
        table.add_column(header, justify="right", overflow="fold")
    diamond, baselines = report["diamond"], report["baselines"]
    if len(diamond["products"]) > 1:
        for index, (name, ours) in enumerate(zip(product_names(report), diamond["products"], strict=True)):
            theirs = {key: baseline["products"][index] for key, baseline in baselines.items()}
            _add_section(table, name, ours, theirs)
    _add_section(table, "Total", diamond, baselines)
    screen = console()
    for part in ("", table, "", _machines(baselines), "", _LEGEND):
        screen.print(part)


def _add_section(table: Table, title: str, diamond: Report, baselines: Report) -> None:
    table.add_row(title, style="bold")
    table.add_row(" DIAMOND grid", f"{diamond['grid_cycles']:,}")
    for name, figures in [("DIAMOND total", diamond), *((DESIGNS[k].title, v) for k, v in baselines.items())]:
        on_grid, on_total, energy_ratio = (
            _times(figures[key]) if key in figures else ""
            for key in ("grid_speedup", "speedup", "energy_ratio")
        )
        joules, storage = with_prefix(figures["energy"], "J"), format_bytes(figures["storage_bytes"])
        table.add_row(f" {name}", f"{figures['cycles']:,}", on_grid, on_total, joules, energy_ratio, storage)


def _machines(baselines: Report) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for key, baseline in baselines.items():
        setup = _MACHINE.format(**baseline["machine"], area_mm2=baseline["area"] / 1e6)
        caveats = (f"Caveat: {caveat}." for caveat in baseline["caveats"])
        table.add_row(DESIGNS[key].title, "\n".join((setup, *caveats)))
    return table
