"""Testbenches, co-simulation, synthesis and proofs of the Verilog."""
