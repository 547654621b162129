"""Cycle models of the accelerators that DIAMOND is compared with."""
