"""Hamiltonians, the files that hold them, and the Taylor series."""
