import json
import sys
import traceback
from functools import partial
from pathlib import Path

import pytest

from diamond_sim.components.parts import Parts
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.part_sources import describe, load_parts

FILE = """
from __future__ import annotations
import json
from dataclasses import dataclass
from diamond_sim.components.parts import Parts

@dataclass
class Mine:
    text: str = json.dumps(1)

PARTS = Parts(cache=Mine)
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize("name", ["parts.py", "json.py", "my parts-1.2.py", "a:b.py", r"C:\mine\parts.py"])
def test_a_file_may_have_any_name(name):
    Path(name).write_text(FILE)
    assert load_parts(f"{name}:PARTS").cache().text == "1"
    assert sys.modules["json"] is json


def test_a_file_imports_its_neighbours():
    Path("folder").mkdir()
    Path("folder/next_door.py").write_text(FILE)
    Path("folder/mine.py").write_text("from next_door import PARTS")
    assert describe(load_parts("folder/mine.py:PARTS")) == {"cache": "Mine"}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("mine.py", "takes FILE.py:NAME"),
        ("mine.py:", "takes FILE.py:NAME"),
        (":PARTS", "takes FILE.py:NAME"),
        (r"C:\mine.py", "takes FILE.py:NAME"),
        ("gone.py:PARTS", "cannot read gone.py: No such file"),
        (".:PARTS", "cannot read .: Is a directory"),
        ("mine.py:PART", "mine.py does not define PART; it has PARTS"),
        ("mine.py:Mine", "Mine in mine.py must be a diamond_sim.Parts, .* not a class"),
    ],
)
def test_bad_input_is_named(source, message):
    Path("mine.py").write_text(FILE)
    with pytest.raises(UsageError, match=message):
        load_parts(source)


def test_an_error_in_the_file_keeps_its_traceback():
    Path("mine.py").write_text("\nopen('gone')")
    with pytest.raises(FileNotFoundError) as caught:
        load_parts("mine.py:PARTS")
    last = traceback.extract_tb(caught.tb)[-1]
    assert (Path(last.filename).name, last.lineno, last.line) == ("mine.py", 2, "open('gone')")


def test_names_hold_no_address():
    class Maker:
        def __call__(self): ...

    parts = Parts(cache=partial(Maker, object()), dram=lambda: None, bank=Maker())
    assert describe(parts) == {"cache": "Maker", "dram": "<lambda>", "bank": "Maker"}
    assert describe(Parts()) == {}
