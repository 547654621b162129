"""The error of a simulation that is stuck."""


class DeadlockError(RuntimeError):
    """The simulation cannot go on. The message says who waits for what."""
