"""Simulate DIAMOND, a systolic accelerator for sparse matrices stored by diagonal."""

__version__ = "0.1.0"
