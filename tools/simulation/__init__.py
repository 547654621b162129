"""Whole runs: products and evolutions on the accelerator, with their checks."""
