// A float32 multiplier. The exact product is registered, and rounded in the next cycle.
module mul2 import single::*; (
    input  logic            clk,
    input  logic [BITS-1:0] x, y,
    output logic [BITS-1:0] z
);
  wire [7:0] x_exponent = x[30:23], y_exponent = y[30:23];
  wire [23:0] x_digits = {x_exponent != 0, x[22:0]}, y_digits = {y_exponent != 0, y[22:0]};
  wire x_top = &x_exponent, y_top = &y_exponent;

  logic [47:0] exact;
  logic negative, is_nan, is_infinite;
  int scale;  // the biased exponent, were bit 47 of `exact` set

  always_ff @(posedge clk) begin
    exact <= 48'(x_digits) * 48'(y_digits);
    scale <= 32'(x_exponent | 8'(x_exponent == 0)) + 32'(y_exponent | 8'(y_exponent == 0)) - BIAS + 1;
    negative <= x[31] ^ y[31];
    is_infinite <= x_top || y_top;
    is_nan <= x_top && (x[22:0] != 0 || y_digits == 0) || y_top && (y[22:0] != 0 || x_digits == 0);
  end

  function automatic logic [30:0] rounded(input logic [47:0] digits, input int exponent);
    logic sticky;
    sticky = 0;
    for (int n = 0; n < 47; n++)
      if (!digits[47] && exponent > 1) begin
        digits = digits << 1;
        exponent = exponent - 1;
      end
    if (exponent < 1) begin
      sticky = (digits >> (1 - exponent) << (1 - exponent)) != digits;
      digits = digits >> (1 - exponent);
    end
    if (!digits[47]) rounded = {8'd0, digits[46:24]};
    else rounded = {exponent[7:0], digits[46:24]};
    if (digits[23] && (sticky || digits[22:0] != 0 || digits[24])) rounded = rounded + 1;
    if (digits[47] && exponent > 254) rounded = {8'hff, 23'd0};
  endfunction

  assign z = is_nan ? QUIET_NAN : {negative, is_infinite ? {8'hff, 23'd0} : rounded(exact, scale)};
endmodule
