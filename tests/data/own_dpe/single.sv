// The IEEE float32 format.
package single;
  localparam int BITS = 32;
  localparam int BIAS = 127;
  localparam logic [31:0] QUIET_NAN = 32'h7fc00000;
endpackage
