"""The hardware's parameters, each with its rule, and the figures for power and area."""
