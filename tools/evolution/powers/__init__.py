"""The paper's method: a Taylor series in the powers of H."""
