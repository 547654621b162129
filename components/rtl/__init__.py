"""Running the converted Verilog: the rtl level, co-simulation and synthesis."""
