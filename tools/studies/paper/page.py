"""The evaluation as one HTML page that needs no other file."""

from base64 import b64encode
from collections import Counter
from collections.abc import Iterator
from html import escape

from diamond_sim.components.baselines import flexagon, sigma
from diamond_sim.components.config.costs import CostTable
from diamond_sim.tools.host.version import __version__
from diamond_sim.tools.studies.paper import published
from diamond_sim.tools.studies.paper.claims import Claim
from diamond_sim.tools.studies.paper.evaluation import Evaluation
from diamond_sim.tools.studies.paper.findings import findings
from diamond_sim.tools.studies.paper.iterations import LAST_TERM, TIME_STEP
from diamond_sim.tools.studies.paper.scales import NOT_REPRODUCED, RULE, VERDICTS
from diamond_sim.tools.studies.paper.sheets import Cell, Row

_TITLE = "The DIAMOND paper's evaluation, rerun"
# Longer tables of figures scroll in a box.
_MOST_OPEN_ROWS = 30

SECTIONS = {
    "claims": (
        "Claims",
        f"{RULE} Speed-ups are on DIAMOND's grid cycles. Means, peaks and a family's figure cover the "
        f"workloads of up to {published.MOST_BASELINE_QUBITS} qubits, which the paper's baselines finished.",
    ),
    "benchmarks": (
        "Benchmarks",
        "These are stand-ins with the counts of the paper's HamLib instances, and they fit the names that "
        "its authors' scripts give. The number of products, its Iter, follows their rule: the first i with "
        f"x^i ÷ i! < {LAST_TERM:g}, for x = {TIME_STEP:g} × the largest magnitude on the main diagonal.",
    ),
    "growth": ("Diagonal growth", "Product k makes H^(k+1)."),
    "cycles": (
        "Cycles",
        "The total adds DIAMOND's cache and DRAM to its grid cycles. A multiply is useful if both operands "
        "are non-zero. The baselines have as many multipliers as the matrix has rows, and ideal memory. "
        "They are cycle models, checked against STONNE. STONNE's SIGMA fails on most matrices with rows of "
        "fewer than three entries, so there its model is extrapolated.",
    ),
    "speedups": (
        "Speed-ups",
        "A baseline's cycles over DIAMOND's. The baselines' memory is ideal, so the figure on grid cycles "
        "compares like with like, and the figure on the total charges memory to DIAMOND alone.",
    ),
    "sensitivity": (
        "Sensitivity of the speed-ups",
        "The paper states neither its baselines' memory latency nor how its 1x4 grid is pipelined. "
        f"The default latency is {sigma.USUAL_LATENCY} for SIGMA and {flexagon.USUAL_LATENCY} for Flexagon. "
        "The pipeline makes several products in one pass. All figures are on grid cycles. "
        "Where the paper gives a range, the plot shows any figure within it as 1.",
    ),
    "energy": (
        "Energy",
        f"Power × active PEs × cycles ÷ {CostTable().measured_at_mhz:g} MHz, without accumulators, cache or "
        "DRAM. The last column is the speed-up over SIGMA that would give the paper's saving with every DPE "
        "of the grid active. The PEs' powers and areas are the paper's own, so they are no claims.",
    ),
    "storage": (
        "Storage",
        "The saving is that of DiaQ against a dense matrix. The bytes are the peak for A, B and C in each "
        "design's own format, with the outer product's stored partial products.",
    ),
    "cache": ("Cache", "A line holds a whole group of diagonals, however large that is."),
    "buildable": (
        "Beyond the paper: a chip that could be built",
        "The same products with --preset buildable under compare --fair: finite accumulators, every part "
        "priced, and one HBM2 stack and 1,024 multipliers for each design. A speed-up is over a baseline's "
        "fastest size, and an energy ratio over its most frugal; below 1 the baseline wins. The baselines "
        "move each matrix only once and pay for no SRAM, which favours them. No claim is judged on this.",
    ),
    "xor": (
        "Beyond the paper: XOR diagonals",
        "Our extension, and not the paper's design: the same DPEs, with H cut by the masks row xor column. "
        "A gain is the cycles by offsets over those by masks. No claim is judged on this.",
    ),
}
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 1100px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 2em }
nav a { margin-right: .8em; white-space: nowrap }
img { max-width: 100% }
.table { overflow: auto }
.long { max-height: 28em }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .25em .6em; text-align: left; border-bottom: 1px solid #ddd }
th { position: sticky; top: 0; background: #fff; vertical-align: bottom }
.number { text-align: right }
td.number, .verdict, .table:not(.claims) td { white-space: nowrap }
.paper { background: #f1f1f1 }
.reproduced { background: #d7efdc } .near { background: #fdf0c8 } .not-reproduced { background: #f8dbd7 }
"""


def summary(claims: list[Claim]) -> str:
    counts = Counter(claim.verdict for claim in claims)
    better = sum(claim.favours_diamond for claim in claims if claim.verdict == NOT_REPRODUCED)
    return (
        f"{len(claims)} claims: {', '.join(f'{counts[verdict]} {verdict}' for verdict in VERDICTS)} "
        f"({better} of these in DIAMOND's favour)."
    )


def page(
    sheets: dict[str, list[Row]], pngs: dict[str, bytes], claims: list[Claim], evaluation: Evaluation
) -> str:
    failed, found = evaluation.failed, findings(evaluation)
    checks = f"The check FAILED on {', '.join(failed)}." if failed else "Every run passed its checks."
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(_TITLE)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{escape(_TITLE)}</h1>",
        f"<p><strong>{escape(summary(claims))}</strong> {escape(checks)} Shaded columns hold the paper's "
        f"figures. Made by <code>diamond-sim paper</code>, version {escape(__version__)}.</p>",
        "<nav>",
        *(f'<a href="#{name}">{escape(SECTIONS[name][0])}</a>' for name in sheets),
        "</nav>",
        *(
            line
            for name, rows in sheets.items()
            for line in _section(name, rows, pngs.get(name), found.get(name, []))
        ),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _section(name: str, rows: list[Row], png: bytes | None, found: list[str]) -> Iterator[str]:
    heading, method = SECTIONS[name]
    title, explanation = escape(heading), escape(" ".join([method, *found]))
    yield f'<h2 id="{name}">{title}</h2>\n<p>{explanation}</p>'
    if png is not None:
        source = f"data:image/png;base64,{b64encode(png).decode()}"
        yield f'<img alt="{title}: a plot of the table below" src="{source}">'
    classes = f"{name} long" if name != "claims" and len(rows) > _MOST_OPEN_ROWS else name
    yield f'<div class="table {classes}"><table>'
    yield f"<thead><tr>{''.join(_cell('th', cell, cell.heading) for cell in rows[0])}</tr></thead>\n<tbody>"
    yield from (f"<tr>{''.join(_cell('td', cell, cell.text) for cell in row)}</tr>" for row in rows)
    yield "</tbody></table></div>"


def _cell(tag: str, cell: Cell, text: str) -> str:
    classes = ["number"] if cell.is_number else []
    if cell.heading.startswith("paper"):
        classes.append("paper")
    if text in VERDICTS:
        classes += ["verdict", text.replace(" ", "-")]
    attribute = f' class="{" ".join(classes)}"' if classes else ""
    return f"<{tag}{attribute}>{escape(text)}</{tag}>"
