"""Writing the evaluation's files."""

from pathlib import Path

from diamond_sim.tools.host.csv_files import write_csv
from diamond_sim.tools.host.files import all_or_none, as_written, check_apart, make_folder, whole_file
from diamond_sim.tools.studies.paper.claims import Claim
from diamond_sim.tools.studies.paper.evaluation import Evaluation
from diamond_sim.tools.studies.paper.page import SECTIONS, page
from diamond_sim.tools.studies.paper.plots import PLOTS, write_plot
from diamond_sim.tools.studies.paper.sheets import Row, records

PAGE = "index.html"


def prepare_folder(folder: Path) -> None:
    """Refuse a folder before the work, and before any file of an earlier evaluation is replaced."""
    make_folder(folder)
    names = (PAGE, *(f"{name}.csv" for name in SECTIONS), *(f"{name}.png" for name in PLOTS))
    check_apart((f"--out {name}", folder / name) for name in names)


@all_or_none()
def write_files(
    folder: Path, evaluation: Evaluation, sheets: dict[str, list[Row]], claims: list[Claim]
) -> None:
    for name, rows in sheets.items():
        table = records(rows)
        write_csv(folder / f"{name}.csv", list(table[0]), (record.values() for record in table))
    pngs = {}
    for name in PLOTS:
        path = folder / f"{name}.png"
        write_plot(path, name, evaluation)
        pngs[name] = as_written(path).read_bytes()
    with whole_file(folder / PAGE) as partial:
        partial.write_text(page(sheets, pngs, claims, evaluation), encoding="utf-8")
