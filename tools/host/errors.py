"""Exit statuses, and the error for a request that cannot be met."""

CHECK_FAILED = 1
BAD_INPUT = 2


class UsageError(ValueError):
    """Bad input. The message names the cause and the place, and is shown to the user as it is."""
