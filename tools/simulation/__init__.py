"""Products on one platform, their checks and their report."""
