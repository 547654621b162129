"""The flags that describe the hardware, shared by every command that simulates."""

import argparse
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from diamond_sim.tools.evolution.config_file import StoredSettings

_FLAGS = {
    "level": ("LEVEL", "tlm (default), signal or rtl; all three give the same cycles and bits"),
    "grid": ("RxC", "rows x columns of DPEs (default: sized from the DPE budget)"),
    "dpe_budget": ("P", "DPEs to size the grid from (default: the dimension, at least 64)"),
    "tile": ("L", "cut the inner index into ranges of L (default: one range)"),
    "line_bytes": ("B", "size of a cache line, from which the tile follows"),
    "order": ("ORDER", "of A and B in a pass: up-down (default), up-up, down-up or down-down"),
    "feed": ("FEED", "paced (default), aligned, or literal: the paper's, which can lose products"),
    "cache": ("SETSxWAYS", "shape of the cache (default: 2x2)"),
    "dram_bandwidth": ("B", "bytes a cycle (default: unlimited)"),
}


def add_hardware_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("hardware")
    group.add_argument("--config", metavar="FILE", help="a TOML config, or a --json report; flags go on top")
    for key, (metavar, explanation) in _FLAGS.items():
        group.add_argument(f"--{key.replace('_', '-')}", metavar=metavar, help=explanation)
    group.add_argument(
        "--pipeline",
        action=argparse.BooleanOptionalAction,
        help="for a diagonal H, feed each DPE's product to the next, so that a chain is one pass",
    )


def stored_settings(options: argparse.Namespace) -> "StoredSettings":
    """What `--config` holds. It is read once, since it may be a pipe."""
    from diamond_sim.tools.evolution.config_file import StoredSettings, read_config_file

    if not hasattr(options, "stored_settings"):
        given = options.config is not None
        options.stored_settings = read_config_file(options.config) if given else StoredSettings({}, {}, {})
    stored: StoredSettings = options.stored_settings
    return stored


def settings_from(options: argparse.Namespace) -> dict[str, Any]:
    """The config file's settings with the flags on top, each checked, but not yet against each other."""
    from diamond_sim.components.config.hardware import checked_settings, layered
    from diamond_sim.components.errors import ConfigError

    flags: dict[str, Any] = {}
    for key in (*_FLAGS, "pipeline"):
        if (value := getattr(options, key)) is not None:
            try:
                flags |= checked_settings({key: value})
            except ConfigError as error:
                raise ConfigError(str(error).replace(key, f"--{key.replace('_', '-')}", 1)) from None
    return layered(stored_settings(options).hardware, flags)
