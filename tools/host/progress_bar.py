"""A progress bar on standard error, for work that turns out to be long."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from diamond_sim.tools.host.terminal import console

_QUIET_SECONDS = 0.7


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Gives `show(doing, fraction)`. Nothing is drawn unless standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda doing, fraction: None
        return
    from rich import progress

    bar = progress.Progress(
        progress.SpinnerColumn("line"),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("starting", total=1.0)
    timer = threading.Timer(_QUIET_SECONDS, bar.start)
    timer.start()
    try:
        # A task that reaches its total would freeze its clock, though more work follows.
        yield lambda doing, fraction: bar.update(task, description=doing, completed=min(fraction, 0.999))
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
