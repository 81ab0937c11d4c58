// A delay line: out is what in was STEPS steps ago.

`default_nettype none

module wlh_delay #(
    parameter integer WIDTH = 32,
    parameter integer STEPS = 1  // 0 makes a wire
) (
    /* verilator lint_off UNUSED */
    input  wire             clk,  // a wire needs neither clk nor step
    input  wire             step,
    /* verilator lint_on UNUSED */
    input  wire [WIDTH-1:0] in,
    output wire [WIDTH-1:0] out
);
    generate
        if (STEPS == 0) begin : direct
            assign out = in;
        end else begin : delayed
            reg  [WIDTH*STEPS-1:0]     line;
            wire [WIDTH*(STEPS+1)-1:0] shifted = {line, in};

            always @(posedge clk) if (step) line <= shifted[WIDTH*STEPS-1:0];
            assign out = shifted[WIDTH*STEPS +: WIDTH];
        end
    endgenerate
endmodule

`default_nettype wire
