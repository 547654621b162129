"""Formal proofs about the converted Verilog, by Yosys and ABC. docs/proofs.md states their bounds."""
