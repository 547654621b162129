"""A local worker process: takes pickled tasks from the socket whose descriptor it is given."""

import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue


def serve(connection: Connection) -> None:
    tasks: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(connection, tasks), daemon=True).start()
    while True:
        answer = pickle.loads(tasks.get())()
        with suppress(OSError):  # The sweep has ended, which the listener sees too.
            connection.send(answer)


def _listen(connection: Connection, tasks: SimpleQueue[bytes]) -> None:
    """However the sweep ends, its socket closes. Then this process ends, in mid-task, with its children."""
    with suppress(EOFError, OSError):
        while True:
            tasks.put(connection.recv_bytes())
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))
