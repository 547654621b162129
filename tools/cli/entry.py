"""The `diamond-sim` command: finds the command, and turns errors into messages and exit statuses."""

import argparse
import importlib
import io
import os
import pkgutil
import re
import signal
import sys
import traceback
from collections.abc import Sequence
from typing import Any, NoReturn

from diamond_sim.components.errors import ConfigError, ModelError, ToolError
from diamond_sim.tlm.errors import DeadlockError
from diamond_sim.tools.cli import commands
from diamond_sim.tools.cli.options.launch import own_verilog
from diamond_sim.tools.host.errors import BAD_INPUT, CHECK_FAILED, UsageError
from diamond_sim.tools.host.terminal import only_json_on_stdout, tell
from diamond_sim.tools.host.version import __version__
from diamond_sim.tools.session.part_errors import error_of_a_part
from diamond_sim.traces.errors import TraceError
from diamond_sim.workloads.errors import WorkloadError

INTERRUPTED = 130
PIPE_CLOSED = 141


class _Signalled(SystemExit):
    """An exit of our own, though the signal may have come while a part was running."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would break when a later flag shares its start.
        super().__init__(allow_abbrev=False, **options)
        # argparse would take the value in `--time -1e-3` for a flag.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)")

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="diamond-sim",
        description="Simulate DIAMOND, a systolic accelerator that multiplies sparse matrices by diagonals.",
        epilog="Start with: diamond-sim run heisenberg-10. Exit status: 0 done, 1 check failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"diamond-sim {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in [module.name for module in pkgutil.iter_modules(commands.__path__)]:
        module = importlib.import_module(f"{commands.__name__}.{name}")
        command = choices.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    if arguments is None:
        _leave_cleanly_on_signals()
    try:
        return _execute(arguments)
    except (UsageError, WorkloadError, ConfigError, TraceError, ToolError) as error:
        tell(f"error: {error}")
    except (DeadlockError, ModelError) as error:
        tell(f"the model failed its own check: {error}")
        return CHECK_FAILED
    except MemoryError:
        tell("error: out of memory; try a smaller workload or fewer products")
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return PIPE_CLOSED
    except OSError as error:
        tell(f"error: {error.filename or 'input or output failed'}: {error.strerror or error}")
        _discard_output()
    return BAD_INPUT


def _leave_cleanly_on_signals() -> None:
    """Leave through the `finally` blocks, which remove partial files."""
    hang_up = getattr(signal, "SIGHUP", None)

    def leave(number: int, _: object) -> None:
        if hang_up:  # A closing terminal and its shell each send one.
            signal.signal(hang_up, lambda *_: None)
        raise _Signalled(128 + number)

    signal.signal(signal.SIGTERM, leave)
    if hang_up and signal.getsignal(hang_up) != signal.SIG_IGN:  # As it is under nohup.
        signal.signal(hang_up, leave)


def _execute(arguments: Sequence[str] | None) -> int:
    options = None
    try:
        options = build_parser().parse_args(arguments)
        if not (getattr(options, "parts", None) and getattr(options, "json", False)):
            return int(options.execute(options))
        with only_json_on_stdout(owns_process=arguments is None):
            return int(options.execute(options))
    except BaseException as error:  # A part that calls sys.exit(0) has failed too.
        if isinstance(error, KeyboardInterrupt | _Signalled):
            raise
        if not (theirs := error_of_a_part(error)):
            if isinstance(error, DeadlockError | ModelError) and (folder := own_verilog(options)):
                tell(f"the run on your Verilog in {folder} failed: {error}")
                return CHECK_FAILED
            raise
        traceback.print_exception(theirs)
        tell(f"a part raised the {type(theirs).__name__} above")
        return CHECK_FAILED
    finally:
        # A closed pipe must show up here, where it is handled, and not when Python exits.
        print(end="", flush=True)


def _discard_output() -> None:
    """Keep Python from failing again when it flushes standard output at exit."""
    if sys.__stdout__ and sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno())
