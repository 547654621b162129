// A DPE with two multiplier stages, written apart from the converted one. Only its ports are the same.
`include "widths.svh"

module dpe #(parameter int W = `INDEX_BITS, parameter int V = single::BITS) (
    input  logic clk, reset, enable,
    input  logic a_in_valid, a_in_live, b_in_valid, b_in_live, a_out_ready, b_out_ready,
    input  logic [W-1:0] a_in_i, a_in_j, b_in_i, b_in_j,
    input  logic [V-1:0] a_in_value, b_in_value,
    output logic a_in_ready, b_in_ready, a_out_valid, a_out_live, b_out_valid, b_out_live,
    output logic [W-1:0] a_out_i, a_out_j, b_out_i, b_out_j, product_i, product_j,
    output logic [V-1:0] a_out_value, b_out_value, product_value,
    output logic product_valid, status_a_full, status_b_full, status_multiply, status_hold
);
  wire both = status_a_full && status_b_full;
  wire down = status_a_full && !(both && a_out_j > b_out_i);
  wire right = status_b_full && !(both && b_out_i > a_out_j);
  wire down_stuck = down && !a_out_ready, right_stuck = right && !b_out_ready;
  wire go = !down_stuck && !right_stuck;

  assign a_out_valid = down && !right_stuck;
  assign b_out_valid = right && !down_stuck;
  assign a_in_ready = !status_a_full || down && go;
  assign b_in_ready = !status_b_full || right && go;
  assign status_multiply = go && down && right && a_out_live && b_out_live;
  assign status_hold = go && both && down != right;

  logic pending;
  logic [W-1:0] pending_i, pending_j;
  logic [V-1:0] result;
  mul2 times (.clk(clk), .x(a_out_value), .y(b_out_value), .z(result));

  always_ff @(posedge clk) begin
    if (a_in_ready) status_a_full <= a_in_valid && enable;
    if (b_in_ready) status_b_full <= b_in_valid && enable;
    if (a_in_ready && a_in_valid && enable)
      {a_out_i, a_out_j, a_out_value, a_out_live} <= {a_in_i, a_in_j, a_in_value, a_in_live};
    if (b_in_ready && b_in_valid && enable)
      {b_out_i, b_out_j, b_out_value, b_out_live} <= {b_in_i, b_in_j, b_in_value, b_in_live};
    {pending, pending_i, pending_j} <= {status_multiply, a_out_i, b_out_j};
    product_valid <= pending;
    if (pending) {product_i, product_j, product_value} <= {pending_i, pending_j, result};
    if (reset) begin
      {status_a_full, a_out_i, a_out_j, a_out_value, a_out_live} <= '0;
      {status_b_full, b_out_i, b_out_j, b_out_value, b_out_live} <= '0;
      {pending, product_valid, product_i, product_j, product_value} <= '0;
    end
  end
endmodule
