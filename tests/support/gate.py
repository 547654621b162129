"""Holding work back on its worker, so that a test finds a sweep half way however fast the machine is."""

import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

PATIENCE_SECONDS = 120


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (answer := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
    return answer


@dataclass(frozen=True)
class Gate:
    """A folder, since workers are other processes. Each that arrives leaves its process id there."""

    folder: Path

    def arrivals(self):
        return [int(path.stem) for path in self.folder.glob("*.arrived")]

    def open(self):
        (self.folder / "open").touch()

    def then(self, function, *arguments):
        (self.folder / f"{os.getpid()}.arrived").touch()
        while not (self.folder / "open").exists():
            time.sleep(0.005)
        return function(*arguments)

    def before_last_block(self, evaluate, chain, rows):
        is_last = rows.stop == chain.hamiltonian.shape[0]
        return self.then(evaluate, chain, rows) if is_last else evaluate(chain, rows)


def run_command():
    """`FOLDER N ARGUMENTS` is `diamond-sim ARGUMENTS`, with the gate before all replays but the first N."""
    from functools import partial

    from diamond_sim.tools.cli import entry
    from diamond_sim.tools.host import cluster
    from diamond_sim.tools.studies.sweep.points import Dispatcher

    gate, free = Gate(Path(sys.argv.pop(1))), int(sys.argv.pop(1))
    real_replay = Dispatcher._replay

    def replay(dispatcher, values, sharers):
        nonlocal free
        real_replay(dispatcher, values, sharers)
        for place in range(free, len(sharers)):
            task = dispatcher._queue[place]
            held = dispatcher._queue[place] = partial(gate.then, task)
            dispatcher._waiting[held] = dispatcher._waiting.pop(task)
        free = max(0, free - len(sharers))

    Dispatcher._replay = replay
    cluster.CONNECT_SECONDS = cluster.WORKER_SECONDS = PATIENCE_SECONDS
    sys.exit(entry.main())
