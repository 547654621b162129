"""The accumulator bank."""
