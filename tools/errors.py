"""The error for a request that cannot be met."""


class UsageError(ValueError):
    """Bad input. The message names the cause and the place, and is shown to the user as it is."""
