// The operator E: the S-box on each byte of a word.

`default_nettype none

module wlh_e #(
    parameter [2047:0] SBOX = 0  // S(0) in the top byte
) (
    input  wire [31:0] in,
    output wire [31:0] out
);
    // A memory for each byte, so that synthesis may use block RAM wherever a
    // register follows. One memory with four ports would become logic.
    genvar lane;
    generate
        for (lane = 0; lane < 4; lane = lane + 1) begin : bytes
            reg [7:0] S[0:255];

            initial begin : fill
                reg [2047:0] entries;  // simulators index this much faster than SBOX
                integer b;
                entries = SBOX;
                for (b = 0; b < 256; b = b + 1) S[b] = entries[8*(255-b) +: 8];
            end

            assign out[8*lane +: 8] = S[in[8*lane +: 8]];
        end
    endgenerate
endmodule

`default_nettype wire
