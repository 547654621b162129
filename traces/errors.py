"""The error for a trace that cannot be used."""


class TraceError(ValueError):
    """Bad input. The message names the cause and the place, and is shown to the user as it is."""
