"""Testbenches, co-simulation and synthesis of the Verilog."""
