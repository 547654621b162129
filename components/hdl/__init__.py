"""Convertible MyHDL: the hardware that becomes Verilog and VHDL."""
