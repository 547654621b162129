"""The package as a user has it: built into a wheel, and installed outside the checkout."""

import os
import shutil
import subprocess
import sys

from support.needs import FOLDERS, ROOT


def install_wheel(folder):
    """The folder that it went into, which also has the command in bin/."""
    source, site = folder / "source", folder / "site"
    for name in FOLDERS:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--target", site)
    run_python(site, folder, "-m", "pip", "install", *options, source, check=True)
    return site


def run_python(site, folder, *arguments, check=False):
    """In that folder, with the package of `site`."""
    command, environment = [sys.executable, *map(str, arguments)], os.environ | {"PYTHONPATH": str(site)}
    return subprocess.run(
        command, cwd=folder, env=environment, check=check, stdout=subprocess.PIPE, text=True
    )
