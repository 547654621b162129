"""What a report says about the hardware: what it is, where its cycles went, and what it cost."""

from collections.abc import Iterator

from rich.table import Table

from diamond_sim.components.config.hardware import Config
from diamond_sim.tools.host.terminal import printable
from diamond_sim.tools.host.units import counted, share, three_digits, with_prefix
from diamond_sim.tools.text.tables import Fact, Report, ruled_table
from diamond_sim.workloads.memory import format_bytes

PART_NAMES = {
    "fifos": "FIFOs",
    "dram": "DRAM",
    "dram_standby": "DRAM standby",
    "dram_interface": "DRAM interface",
}
_CAUSES = {
    "grid": "the grid",
    "stalls": "stalls",
    "cache": "cache accesses",
    "dram_latency": "DRAM latency",
    "dram_bandwidth": "DRAM bandwidth",
    "spills": "spills",
}
# How each setting reads, if it is not the paper's.
_SETTINGS = {
    "order": "order {}",
    "tile": "tile {}",
    "line_bytes": "line bytes {}",
    "precision": "{}",
    "complex_dpes": "complex DPEs",
    "multiplier_stages": "{} multiplier stages",
    "accumulator_banks": "{:,} bank(s)",
    "accumulator_ports": "{:,} port(s) a bank",
    "accumulator_interleave": "interleave {:,}",
    "accumulator_bytes": "{:,} bytes of accumulators",
    "buffer_bytes": "{:,} bytes a buffer",
    "overlap": "overlap",
    "schedule": "scheduled by {}",
    "write_fetch": "no write fetch",
    "dram": "{}",
    "dram_stacks": "{:,} stacks",
    "dram_bandwidth": "DRAM {:g} bytes a cycle",
}
_BAR_WIDTH = 20


def hardware_facts(report: Report) -> Iterator[Fact]:
    config, grid, paper = report["config"], report["grid"], Config().to_settings()
    parts = [f"{grid['rows']}x{grid['columns']} grid", f"{config['cache']} cache", f"{config['feed']} feed"]
    if config["pipeline"] and "evolution" in report:
        parts.append("pipelined")
    for key, form in _SETTINGS.items():
        if config[key] != paper[key]:
            parts.append(form.format(config[key]).replace("(s)", "" if config[key] == 1 else "s"))
    yield "Hardware", f"{', '.join(parts)}; simulated at the {report['level']} level"
    if swapped := report["parts"]:
        names = ", ".join(f"{role} {printable(name)}" for role, name in swapped.items())
        yield "Parts", f"{names}; energy and area are priced as for the stock ones"
    if counters := report.get("counters"):
        yield "Counters", ", ".join(f"{printable(name)} {count:,}" for name, count in counters.items())


def cycles_table(report: Report, total_name: str = "total") -> Table:
    cycles = report["cycles"]
    table = ruled_table(["Spent on"], ["Cycles", "Share"], tight=False)
    table.add_column("")
    for cause, count in report["causes"].items():
        if count or cause not in ("stalls", "spills"):
            fraction = count / (cycles["total"] or 1)
            table.add_row(_CAUSES[cause], f"{count:,}", share(fraction), "#" * round(fraction * _BAR_WIDTH))
        if cause == "grid":
            for phase in ("preload", "compute", "popout"):
                table.add_row(f"  {phase}", f"{cycles[phase]:,}", style="dim")
    table.add_row(total_name, f"{cycles['total']:,}", style="bold")
    if cycles["hidden"]:
        table.add_row("  hidden", f"{cycles['hidden']:,}", "", "memory beside the grid", style="dim")
    return table


def work_facts(report: Report) -> Iterator[Fact]:
    multiplies, cache, dram, bank = (report[key] for key in ("multiplies", "cache", "dram", "accumulators"))
    total, useful, need = multiplies["total"], multiplies["useful"], report["bandwidth"]
    of_which = "" if useful is None else f", of which {useful:,} ({share(useful / (total or 1))}) are useful"
    yield "Multiplies", f"{total:,}{of_which}"
    used, budget = f"{share(report['utilization'])} utilization", report["budget"]
    if budget["dpes"] > report["grid"]["rows"] * report["grid"]["columns"]:
        used += f" ({share(budget['utilization'])} of the budget of {budget['dpes']:,} DPEs)"
    yield "Grid", f"{used}, {counted(report['holds'], 'hold')}"
    if floor := report["cycles"]["floor"]:
        times = three_digits(report["cycles"]["grid"] / floor)
        yield "Floor", f"{counted(floor, 'grid cycle')} with useful multiplies alone; this takes {times}x"
    yield (
        "Cache",
        f"{share(cache['hit_rate'])} hits in {counted(cache['accesses'], 'access', 'accesses')}; "
        f"{share(cache['reuse'])} of the bytes read are reused; "
        f"the largest line is {format_bytes(cache['largest_line_bytes'])}",
    )
    transfers = f"{counted(dram['reads'], 'read')}, {counted(dram['writes'], 'write')}"
    yield (
        "DRAM",
        f"{transfers}, {format_bytes(dram['bytes'])}; holds up to {format_bytes(dram['held_bytes'])}",
    )
    spilled = (
        f"; {counted(bank['spills'], 'block')} spilled, {bank['refills']:,} refilled"
        if bank["spills"]
        else ""
    )
    yield (
        "Accumulators",
        f"up to {bank['count']:,}, holding {format_bytes(bank['bytes'])}; "
        f"up to {counted(bank['fan_in'], 'DPE')} feeding one{spilled}",
    )
    yield (
        "Bandwidth",
        f"{three_digits(need['additions'])} additions a cycle, or {format_bytes(need['accumulator_bytes'])}; "
        f"the feeders take {format_bytes(need['feeder_bytes'])}",
    )


def cost_facts(report: Report) -> Iterator[Fact]:
    energy, area, clock = report["energy"], report["area"], report["config"]["clock_mhz"]
    cycles = counted(report["cycles"]["total"], "cycle")
    yield "Time", f"{with_prefix(report['seconds'], 's')}: {cycles} at {clock:g} MHz"
    yield (
        "Energy",
        f"{with_prefix(energy['total'], 'J')} at full power, "
        f"{with_prefix(energy['activity']['total'], 'J')} by activity",
    )
    priced = {part: um2 for part, um2 in area["parts"].items() if um2}
    by_part = ", ".join(
        f"{PART_NAMES.get(part, part)} {three_digits(um2 / 1e6)}" for part, um2 in priced.items()
    )
    yield "Area", f"{area['total'] / 1e6:,.3f} mm²" + (f": {by_part}" if len(priced) > 1 else "")
    if sentence := assumed_free(report):
        yield "Assumed free", sentence
    yield "Bound by", _CAUSES[report["bound_by"]]


def assumed_free(report: Report) -> str:
    """What costs nothing or takes no time in this run, and how large that is. Empty if nothing does."""
    free, sram = report["assumed_free"], report["sram"]["parts"]
    unpriced, unlimited = {*free["energy"]["parts"], *free["area"]["parts"]}, set(free["unlimited"])
    unlimited -= {"accumulator_banks"}  # With few ports, any number of banks is only a price.
    things = {
        f"{format_bytes(sram['accumulators'])} of accumulators": {"accumulators", "accumulator_bytes"},
        f"{three_digits(report['bandwidth']['additions'])} additions a cycle": {
            "adders",
            "accumulator_ports",
        },
        "their network": {"network"},
        f"{format_bytes(sram['cache'])} of cache": {"cache"},
        f"{format_bytes(sram['buffers'])} of buffers": {"buffers"},
        f"{format_bytes(report['dram']['bytes'])} of DRAM traffic": {"dram", "dram_bandwidth"},
        "the DRAM's interface": {"dram_interface"},
    }
    if not unpriced:
        return ", ".join(
            f"unlimited {key.replace('_', ' ').replace('dram', 'DRAM')}" for key in free["unlimited"]
        )
    named = ", ".join(thing for thing, keys in things.items() if keys & (unpriced | unlimited))
    more = f"{three_digits(free['area']['total'] / 1e6)} mm²"
    if free["energy"]["total"]:
        more += f" and {with_prefix(free['energy']['total'], 'J')}"
    return f"{named}: about {more} more"
