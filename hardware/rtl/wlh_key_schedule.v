// The key schedule of Eq. 20.
//
//   A_j = E(rotl(A_{j-M} ^ ... ^ A_{j-1}, 13))        j = M+1 ... N+2
//
// The subkeys are one shift register. The M words of the key enter first,
// then each derived word, and after N+2 shifts A_1 has reached the top.

`default_nettype none

module wlh_key_schedule #(
    parameter integer  N    = 6,
    parameter integer  M    = 4,
    parameter [2047:0] SBOX = 0
) (
    input  wire                clk,
    input  wire                reset,

    input  wire [31:0]         word,
    input  wire                valid,
    output wire                ready,

    input  wire                in_use,  // a unit still needs the old key
    output reg                 keyed,
    output reg  [32*(N+2)-1:0] subkeys
);
    // Eq. 20, on the M newest words. The register lets E be block RAM.
    function [31:0] sum(input [32*M-1:0] words);
        integer w;
        begin
            sum = 0;
            for (w = 0; w < M; w = w + 1) sum = sum ^ words[32*w +: 32];
        end
    endfunction

    wire [31:0] newest = sum(subkeys[32*M-1:0]);
    wire [31:0] next;
    reg  [31:0] derived;

    wlh_e #(.SBOX(SBOX)) E (.in({newest[18:0], newest[31:19]}), .out(next));
    always @(posedge clk) derived <= next;

    reg [N+2:1] j;         // one-hot: A_j enters next
    reg         loading;   // A_j comes from the port
    reg         deriving;  // A_j is on its way through E
    reg         settled;   // A_j is in derived

    wire shift = (loading && valid) || settled;
    assign ready = loading;

    always @(posedge clk) begin
        if (shift) begin
            subkeys <= {subkeys[32*(N+1)-1:0], loading ? word : derived};
            j       <= {j[N+1:1], j[N+2]};
        end

        deriving <= shift && !j[N+2] && (settled || j[M]);
        settled  <= deriving;

        // A new key first stops the input, then waits for the held unit.
        if (keyed) keyed <= !valid;
        else       keyed <= shift && j[N+2];

        if (loading) loading <= !(valid && j[M]);
        else         loading <= !keyed && j[1] && !in_use;

        if (reset) begin
            j <= 1;
            {keyed, loading, deriving, settled} <= 0;
        end
    end
endmodule

`default_nettype wire
