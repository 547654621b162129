"""e^(−iHt), from a request to a checked result."""
