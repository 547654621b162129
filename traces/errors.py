"""The errors for a trace that cannot be used, or written."""


class TraceError(ValueError):
    """Bad input. The message names the cause and the place, and is shown to the user as it is."""


class TraceTooLargeError(Exception):
    """A trace that is being written has passed its limit."""
