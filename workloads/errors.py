"""The error for a workload that cannot be used."""


class WorkloadError(ValueError):
    """Bad input. The message names the cause and the place, and is shown to the user as it is."""


class NoDatasetsError(WorkloadError):
    """A dataset was named, but the source has none."""
