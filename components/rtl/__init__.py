"""The rtl level: the converted Verilog, run in the platform."""
