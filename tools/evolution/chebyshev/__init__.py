"""The vector method: a Chebyshev series in products of H with the states."""
