"""The flags that describe the hardware, shared by every command that simulates."""

import argparse
from typing import TYPE_CHECKING, Any

from diamond_sim.components.config.hardware import SETTINGS, checked_settings, layered
from diamond_sim.components.config.presets import PRESETS
from diamond_sim.components.errors import ConfigError
from diamond_sim.tools.host.errors import UsageError

if TYPE_CHECKING:
    from diamond_sim.tools.host.config_file import StoredSettings


def add_hardware_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("hardware")
    group.add_argument("--config", metavar="FILE", help="a TOML config, or a --json report; flags go on top")
    for key, setting in SETTINGS.items():
        if setting.metavar:
            group.add_argument(_flag(key), metavar=setting.metavar, help=setting.help)
        else:
            group.add_argument(_flag(key), action=argparse.BooleanOptionalAction, help=setting.help)


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def stored_settings(options: argparse.Namespace) -> "StoredSettings":
    """What `--config` holds. It is read once, since it may be a pipe."""
    from diamond_sim.tools.host.config_file import StoredSettings, read_config_file

    if not hasattr(options, "stored_settings"):
        given = options.config is not None
        options.stored_settings = read_config_file(options.config) if given else StoredSettings({}, {}, {})
        _check_stored_request(options.stored_settings.request, options.config)
    stored: StoredSettings = options.stored_settings
    return stored


def _check_stored_request(request: dict[str, Any], path: str) -> None:
    from diamond_sim.tools.evolution.request import REPORTED_FIELDS, Request

    if not set(request) <= set(REPORTED_FIELDS):
        raise ConfigError(f"{path}: request must be a table of {', '.join(REPORTED_FIELDS)}")
    try:
        Request(**request)
    except UsageError as error:
        raise ConfigError(f"{path}: {error}") from None


def settings_from(options: argparse.Namespace) -> dict[str, Any]:
    """The config file's settings with the flags on top, each checked, but not yet against each other."""
    flags: dict[str, Any] = {}
    for key in SETTINGS:
        if (value := getattr(options, key, None)) is not None:
            try:
                flags |= checked_settings({key: value})
            except ConfigError as error:
                raise ConfigError(str(error).replace(key, _flag(key), 1)) from None
    stored, preset = stored_settings(options).hardware, flags.get("preset", "")
    if PRESETS.get(preset) and stored.get("preset") != preset and PRESETS[preset].keys() <= stored.keys():
        raise ConfigError(
            f"--preset {preset} would change nothing: it goes under {options.config}, which gives all of its "
            "settings; leave out one of the two"
        )
    return layered(stored, flags)
