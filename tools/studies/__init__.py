"""Many runs at once: the comparison, the paper's evaluation and sweeps."""
