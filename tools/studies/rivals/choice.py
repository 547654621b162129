"""The rivals that a user names: a GPU of `gpus.csv`, `ideal`, or a file.

The GPUs' rates, power and launch time are from RRZE-HPC/gpu-benches at commit 1038c5d0, and their sizes are
NVIDIA's figures.
"""

import csv
import os
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeAlias

from diamond_sim.components.config.rules import apply_rule, real_number, unknown_key
from diamond_sim.components.errors import ConfigError
from diamond_sim.tools.host.config_file import read_document
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.studies.rivals.roofline import Figures

# By name. `ideal` has no figures of its own, since it takes the chip's.
Rivals: TypeAlias = dict[str, Figures | None]

_KEYS = tuple(field.name for field in fields(Figures))
_MAY_BE_ZERO = ("cache_mb", "cache_gigabytes_per_second", "launch_us")
_LEAST_FIGURE = 1e-6
_LONGEST_NAME = 60
_MOST_RIVALS = 12


@cache
def built_in_rivals() -> Rivals:
    table = files(__package__).joinpath("gpus.csv").read_text("utf-8").splitlines()
    return dict(_described(row, "") for row in csv.DictReader(table)) | {"ideal": None}


def listed(rival: Any) -> list[Any]:
    """What the keyword `rival` takes is one rival, or several."""
    return [] if rival is None else list(rival) if isinstance(rival, list | tuple) else [rival]


def chosen_rivals(given: list[Any]) -> Rivals:
    """Each is a built-in name, a file, or a dict with a file's keys."""
    rivals: Rivals = {}
    for name, figures in map(_rival, given):
        if rivals.setdefault(name, figures) != figures:
            raise UsageError(f"two rivals are called {name!r}; give one of them another name")
    if len(rivals) > _MOST_RIVALS:
        raise UsageError(f"{len(rivals):,} rivals are past the limit of {_MOST_RIVALS}")
    return rivals


def _rival(given: Any) -> tuple[str, Figures | None]:
    if isinstance(given, str) and (name := given.strip().lower()) in built_in_rivals():
        return name, built_in_rivals()[name]
    is_file = isinstance(given, str | os.PathLike) and (
        os.path.exists(given) or Path(given).suffix == ".toml"
    )
    if not (is_file or isinstance(given, Mapping)):
        raise UsageError(
            f"unknown rival {given!r}; give {', '.join(built_in_rivals())}, or a TOML file of its figures"
        )
    try:
        if is_file:
            return _described(read_document(Path(given), "rival"), Path(given).stem[:_LONGEST_NAME])
        return _described(given, "rival")
    except ConfigError as error:
        raise UsageError(f"{os.fsdecode(given) if is_file else 'the rival'}: {error}") from None


def _described(table: Mapping[str, Any], default_name: str) -> tuple[str, Figures]:
    for key in table:
        if key not in ("name", *_KEYS):
            raise unknown_key(str(key), ("name", *_KEYS))
    if missing := [key for key in _KEYS if key not in table]:
        raise ConfigError(f"a rival needs {', '.join(missing)}, which this one lacks")
    name = table.get("name", default_name)
    if not (isinstance(name, str) and name.strip() and len(name) <= _LONGEST_NAME):
        raise ConfigError(f"name must be text of 1 to {_LONGEST_NAME} characters, not {name!r}")
    rules = {key: real_number(0 if key in _MAY_BE_ZERO else _LEAST_FIGURE) for key in _KEYS}
    return name, Figures(**{key: apply_rule(key, table[key], rule) for key, rule in rules.items()})
