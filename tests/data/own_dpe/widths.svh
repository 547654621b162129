`ifndef WIDTHS_SVH
`define WIDTHS_SVH
`define INDEX_BITS 16
`endif
