// An output register with one spare place behind it. The spare place catches
// the unit that is under way when the reader stalls, so out_ready never has to
// reach the lattice within the clock.

`default_nettype none

module wlh_skid_buffer #(
    parameter integer WIDTH = 32
) (
    input  wire             clk,
    input  wire             reset,

    input  wire [WIDTH-1:0] in,
    input  wire             in_valid,
    output reg              in_ready,  // the spare place is empty

    output reg  [WIDTH-1:0] out,
    output reg              out_valid,
    input  wire             out_ready
);
    reg [WIDTH-1:0] spare;
    wire            waiting = in_valid || !in_ready;

    always @(posedge clk) begin
        if (in_ready) spare <= in;

        if (out_ready || !out_valid) begin
            // Between units, in is bare keystream, or even key: keep it inside.
            if (waiting) out <= in_ready ? in : spare;
            out_valid <= waiting;
            in_ready  <= 1'b1;
        end else if (in_valid) begin
            in_ready  <= 1'b0;
        end

        if (reset) begin
            out_valid <= 1'b0;
            in_ready  <= 1'b1;
        end
    end
endmodule

`default_nettype wire
