"""The floating-point units, real and complex."""
