"""Rivals: rooflines that run the products of a job. docs/rivals.md has the method."""
