"""The folders, and the lint that holds their layers."""

import os
import re
import shutil
import subprocess
import sys

from support.needs import FOLDERS, ROOT, need_library

LINKS = ROOT / ".links" / "diamond_sim"
# File → an import that points upwards, and the contract in pyproject.toml that must catch it.
PLANTED = {
    "tlm/kernel.py": ("from ..tools import cli", "The five folders"),
    "components/storage/planted.py": ("from ..memory import cache", "The folders of components"),
    "tools/host/planted.py": ("def late():\n    from ..text import run", "The folders of tools"),
    "tools/cli/options/planted.py": ("from ..commands import run", "No two folders or files"),
    "traces/planted.py": ("from .viewer import text", "The viewer stands"),
    "workloads/planted.py": ("from .readers import text", "Only loading and states"),
}


def files_in(folder):
    return {path.name for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")}


def lint_imports(checkout):
    """As `make lint` runs it. Gives the exit status, and the lines that name a broken contract."""
    need_library("importlinter")
    program = "from importlinter.cli import lint_imports_command; lint_imports_command()"
    done = subprocess.run(
        [sys.executable, "-P", "-c", program, "--no-cache"],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": ".links", "COLUMNS": "200"},
        capture_output=True,
        text=True,
    )
    return done.returncode, [line for line in done.stdout.splitlines() if "BROKEN" in line]


def test_tools_has_no_loose_file():
    assert files_in(ROOT / "tools") == {"__init__.py"}


def test_the_links_show_the_installed_package():
    expected = {name: ROOT / name for name in FOLDERS}
    expected |= {name: ROOT / "tools" / "api" / name for name in files_in(ROOT / "tools" / "api")}
    assert {link.name: link.resolve() for link in LINKS.iterdir() if link.name != "__pycache__"} == expected


def test_two_files_know_myhdls_private_names():
    private = re.compile(r"myhdl\._|\b_simulator\b|\._(child|finished|clear|markUsed)\b")
    sources = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))
    texts = {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in sources}
    knowing = {name for name, text in texts.items() if "myhdl" in text and private.search(text)}
    assert knowing == {"tlm/kernel.py", "components/hdl/hierarchy.py"}


def test_a_planted_upward_import_fails_the_lint(tmp_path):
    for folder in (*FOLDERS, ".links"):
        shutil.copytree(
            ROOT / folder, tmp_path / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__")
        )
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    assert lint_imports(tmp_path) == (0, [])
    for name, (statement, _) in PLANTED.items():
        with (tmp_path / name).open("a") as file:
            file.write(f"\n{statement}\n")
    status, broken = lint_imports(tmp_path)
    assert status == 1
    for name, (_, contract) in PLANTED.items():
        assert any(line.startswith(contract) for line in broken), name
