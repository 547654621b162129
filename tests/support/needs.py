"""Things that a test needs from outside the project."""

import importlib
import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared"
FOLDERS = ("tlm", "components", "traces", "workloads", "tools")

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="other people's files in ../shared are absent")


def _lacking(reason):
    if os.environ.get("DIAMOND_SIM_REQUIRE_TOOLS"):
        pytest.fail(reason)
    pytest.skip(reason)


def need_program(name, package=None):
    if not shutil.which(name):
        _lacking(f"{name} is not installed (apt install {package or name})")


def need_library(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        _lacking(f"{name} is not installed (pip install {name.partition('.')[0]})")
