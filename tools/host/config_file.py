"""Reading a config: a TOML file, or the JSON report of an earlier run."""

import io
import json
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from diamond_sim.components.baselines.machine import checked_choices
from diamond_sim.components.config.hardware import checked_settings
from diamond_sim.components.errors import ConfigError
from diamond_sim.workloads.decoding import decoded

CONFIG_FORMAT = 1
_LARGEST_BYTES = 1_000_000
# A report lists each product, and a state can take a million.
_LARGEST_REPORT_BYTES = 400_000_000
_REPORT_START = re.compile(rb'\W*"workload"')


class StoredSettings(NamedTuple):
    """A file's settings. Only a report fills `request` (the evolution's) and `baselines` (compare's)."""

    hardware: dict[str, Any]
    request: dict[str, Any]
    baselines: dict[str, Any]
    # The report's run had a user's parts or Verilog, which it names and cannot bring back.
    has_parts: bool = False
    has_verilog: bool = False
    # The report's `grid` and `workload`, which tell what the run made of each "auto".
    as_built: Mapping[str, Any] = MappingProxyType({})


def read_config_file(path: str | os.PathLike[str]) -> StoredSettings:
    try:
        return _interpret(read_document(Path(path)))
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def read_document(path: Path, noun: str = "config") -> dict[str, Any]:
    """A TOML or JSON file as people save it. Its errors do not name the path."""
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST_BYTES + 1)
            largest = _LARGEST_REPORT_BYTES if _REPORT_START.match(raw) else _LARGEST_BYTES
            while len(raw) <= largest and (more := file.read(min(len(raw), largest + 1 - len(raw)))):
                raw += more
    except OSError as error:
        raise ConfigError(f"cannot read this {noun}: {error.strerror}") from None
    if len(raw) > largest:
        raise ConfigError(f"a {noun} is at most {largest:,} bytes")
    try:
        with decoded(io.BytesIO(raw), "strict") as file_text:
            text = file_text.read()
    except UnicodeError:
        raise ConfigError("not UTF-8 text; save it as UTF-8") from None
    if not text.strip():
        raise ConfigError("the file is empty")
    kind = "JSON" if text.lstrip().startswith("{") else "TOML"
    try:
        return dict(json.loads(text, object_pairs_hook=_unique) if kind == "JSON" else tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"not valid {kind}: {error}") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"{key!r} is given twice")
        table[key] = value
    return table


def _interpret(document: dict[str, Any]) -> StoredSettings:
    version = document.pop("format", CONFIG_FORMAT)
    if isinstance(version, str):
        raise ConfigError(f"format must be a number, without quotes: format = {CONFIG_FORMAT}")
    if version != CONFIG_FORMAT:
        raise ConfigError(f"format {version!r} is unknown; this release reads format {CONFIG_FORMAT}")
    is_report = "version" in document and "cycles" in document and isinstance(document.get("config"), dict)
    if not is_report:
        return StoredSettings(checked_settings(document), {}, {})
    request = document.get("request", {})
    if not isinstance(request, dict):
        raise ConfigError("request must be a table")
    if isinstance(evolution := document.get("evolution"), dict) and evolution.get("method") == "stepped":
        # `auto` would make another run of it. A report need not name the method that it had.
        request = request | {"method": "powers"}
    baselines = checked_choices("baseline_config", document.get("baseline_config", {}))
    return StoredSettings(
        checked_settings(document["config"]),
        request,
        baselines,
        bool(document.get("parts")),
        "verilog" in document,
        {key: document[key] for key in ("grid", "workload") if isinstance(document.get(key), dict)},
    )
