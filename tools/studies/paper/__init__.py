"""The paper's evaluation, rerun."""
