import shutil
import subprocess
import sys
import zipfile

import pytest

from support.needs import FOLDERS, ROOT, need_program


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, capture_output=True, text=True, **options
    ).stdout


@pytest.mark.slow
def test_a_wheel_and_a_git_url_install_one_package_that_runs(tmp_path):
    need_program("git")
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org")
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        run(*git, *step)
    pip = (sys.executable, "-m", "pip")
    run(
        *pip,
        "wheel",
        "--no-deps",
        "--no-build-isolation",
        "--no-cache-dir",
        "-w",
        tmp_path,
        f"git+{source.as_uri()}",
    )
    [wheel] = tmp_path.glob("*.whl")
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"diamond_sim"}
    for path in (file.relative_to(source) for folder in FOLDERS for file in (source / folder).rglob("*.*")):
        assert f"diamond_sim/{path.as_posix().removeprefix('tools/api/')}" in names
    run(*pip, "install", "--no-deps", "--no-index", "--target", site, wheel)
    script = (
        "import sys, diamond_sim.tools.cli as cli; print(cli.__file__); sys.exit(cli.main(['run', 'tfim-4']))"
    )
    output = run(sys.executable, "-c", script, cwd=site)
    assert output.startswith(str(site)) and "passed" in output
