// The WLH stream cipher behind AXI4-Stream style ports, one unit a clock.
//
// This is the bare cipher: it authenticates nothing, and its key falls to a
// few kilobytes of chosen ciphertext. See README.md, one folder up.
//
//   s_axis_key --> key schedule --> A
//                                   |
//                       +--> c --> lattice --> k
//                       |                      |
//   s_axis --> held unit +-------------------- XOR --> skid buffer --> m_axis
//
// No output depends on an input within a clock.

`include "wlh_sboxes.vh"
`default_nettype none

module wlh_core #(
    parameter integer  N    = 6,   // maps, 2 to 16
    parameter integer  M    = 4,   // words of key, 2 to N+2
    parameter integer  UNIT = 32,  // bits a clock, 32 or 8
    parameter [2047:0] SBOX = `WLH_SBOX_INVERSE
) (
    input  wire            aclk,
    input  wire            aresetn,

    // The key, A_1 first.
    input  wire [31:0]     s_axis_key_tdata,
    input  wire            s_axis_key_tvalid,
    output wire            s_axis_key_tready,

    input  wire            decrypt,       // sampled with each unit
    input  wire [UNIT-1:0] s_axis_tdata,
    input  wire            s_axis_tuser,  // this unit is IV, and gives no output
    input  wire            s_axis_tlast,
    input  wire            s_axis_tvalid,
    output wire            s_axis_tready,

    output wire [UNIT-1:0] m_axis_tdata,
    output wire            m_axis_tlast,
    output wire            m_axis_tvalid,
    input  wire            m_axis_tready
);
    // Verilog-2005 has no $error, but every tool names a missing module.
    generate
        if (N < 2 || N > 16) begin : bad_n
            wlh_error_N_must_be_from_2_to_16 stop ();
        end
        if (M < 2 || M > N + 2) begin : bad_m
            wlh_error_M_must_be_from_2_to_N_plus_2 stop ();
        end
        if (UNIT != 32 && UNIT != 8) begin : bad_unit
            wlh_error_UNIT_must_be_32_or_8 stop ();
        end
    endgenerate

    // The held unit, whose keystream the lattice is showing.
    reg [UNIT-1:0] data;
    reg            held, is_iv, is_ciphertext, is_last;

    wire keyed;  // the key is loaded and expanded
    wire room;   // the held unit can leave on this clock
    wire step = held && room;
    wire free = !held || room;

    assign s_axis_tready = keyed && free;

    always @(posedge aclk) begin
        if (free) begin
            held          <= s_axis_tvalid && keyed;
            data          <= s_axis_tdata;
            is_iv         <= s_axis_tuser;
            is_ciphertext <= s_axis_tuser || decrypt;
            is_last       <= s_axis_tlast;
        end
        if (!aresetn) held <= 1'b0;
    end

    wire [32*(N+2)-1:0] subkeys;

    wlh_key_schedule #(.N(N), .M(M), .SBOX(SBOX)) schedule (
        .clk(aclk), .reset(!aresetn),
        .word(s_axis_key_tdata), .valid(s_axis_key_tvalid), .ready(s_axis_key_tready),
        .in_use(held), .keyed(keyed), .subkeys(subkeys)
    );

    // Both ends drive their lattice with the ciphertext, so they agree.
    wire [UNIT-1:0] k;
    wire [UNIT-1:0] result = data ^ k;
    wire [UNIT-1:0] c      = is_ciphertext ? data : result;

    wlh_lattice #(.N(N), .UNIT(UNIT), .SBOX(SBOX)) lattice (
        .clk(aclk), .step(step), .subkeys(subkeys), .c(c), .k(k)
    );

    wlh_skid_buffer #(.WIDTH(UNIT + 1)) buffer (
        .clk(aclk), .reset(!aresetn),
        .in({is_last, result}), .in_valid(held && !is_iv), .in_ready(room),
        .out({m_axis_tlast, m_axis_tdata}), .out_valid(m_axis_tvalid), .out_ready(m_axis_tready)
    );
endmodule

`default_nettype wire
