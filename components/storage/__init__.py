"""How the accelerator stores a matrix."""
