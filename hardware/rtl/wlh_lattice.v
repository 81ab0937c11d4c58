// The lattice of Eq. 21. It shows k_n, and a step takes in c_n.
//
//   x_n(0) = c_n
//   x_n(i) = E(A_i ^ G(x_{n-1}(i)) ^ F(x_{n-1}(i-1)))        i = 1 ... N
//   k_n    = E(x_n(N) ^ rotl(x_{n-1}(N-1), 5) ^ A_{N+1}) ^ A_{N+2}
//
// Nothing here has a reset: any state is forgotten after 2N words.
//
// Unit 8 slides the window by a byte, so four lattices, one for each alignment
// of the words, take turns in the same maps. A map then meets its own output
// LAG steps later than at unit 32. It does not wait for its neighbour's, so
// each map runs LAG steps ahead of the one before, and the keystream waits
// instead, being narrower. At unit 32, LAG is 0 and both delays are wires.

`default_nettype none

module wlh_lattice #(
    parameter integer  N    = 6,
    parameter integer  UNIT = 32,
    parameter [2047:0] SBOX = 0
) (
    input  wire                clk,
    input  wire                step,
    input  wire [32*(N+2)-1:0] subkeys,  // A_1 in the top word
    input  wire [UNIT-1:0]     c,
    output wire [UNIT-1:0]     k
);
    localparam integer LAG = 32 / UNIT - 1;

    function [31:0] rotl(input [31:0] v, input integer by);
        rotl = (v << by) | (v >> (32 - by));
    endfunction

    // Eq. 22a.
    function [31:0] F(input [31:0] v);
        F = v ^ rotl(v, 11) ^ rotl(v, 32 - 11);
    endfunction

    function [31:0] G(input [31:0] v);
        G = v >> 16;
    endfunction

    wire [31:0] A[1:N+2];
    wire [31:0] x[0:N] /* verilator split_var */;

    genvar i;
    generate
        for (i = 1; i <= N + 2; i = i + 1) begin : subkey
            assign A[i] = subkeys[32*(N+2-i) +: 32];
        end

        // x(0) is the last 32 bits of ciphertext.
        if (UNIT == 32) begin : whole
            assign x[0] = c;
        end else begin : sliding
            reg [31-UNIT:0] earlier;
            always @(posedge clk) if (step) earlier <= x[0][31-UNIT:0];
            assign x[0] = {earlier, c};
        end

        // Eq. 21a. E and the register after it fit a block RAM together.
        for (i = 1; i <= N; i = i + 1) begin : map
            wire [31:0] own, next;
            reg  [31:0] state;

            wlh_delay #(.WIDTH(32), .STEPS(LAG)) turn (.clk(clk), .step(step), .in(state), .out(own));
            wlh_e #(.SBOX(SBOX)) E (.in(A[i] ^ G(own) ^ F(x[i-1])), .out(next));

            always @(posedge clk) if (step) state <= next;
            assign x[i] = state;
        end
    endgenerate

    // Eq. 21b, of which a unit takes the top bits.
    reg [31:0] previous;  // x_{n-1}(N-1)
    always @(posedge clk) if (step) previous <= x[N-1];

    /* verilator lint_off UNUSED */
    wire [31:0] mixed;  // unit 8 leaves three bytes unread, and synthesis drops them
    /* verilator lint_on UNUSED */
    wire [UNIT-1:0] due;

    wlh_e #(.SBOX(SBOX)) E (.in(x[N] ^ rotl(previous, 5) ^ A[N+1]), .out(mixed));
    wlh_delay #(.WIDTH(UNIT), .STEPS(LAG * (N - 1))) lead (
        .clk(clk), .step(step), .in(mixed[31 -: UNIT]), .out(due)
    );

    assign k = due ^ A[N+2][31 -: UNIT];
endmodule

`default_nettype wire
