// Plays script.txt into wlh_core, and prints every transfer for the Go tests to
// judge. It checks the handshake's rules itself. A line of the script is a
// letter and two hexadecimal numbers:
//
//   k WORD 0      queue a word of key, which is offered beside the units
//   u DATA FLAGS  offer a unit until it is taken; FLAGS is {decrypt, iv, last}
//   s IN OUT      from now on stall each side this often, in 256ths
//   w CLOCKS 0    wait
//   d 0 0         wait until the core is empty
//   r 0 0         reset the core for one clock
//   x 0 0         fill the lattice's registers with random bits
//   m 0 0         print a mark

`include "wlh_sboxes.vh"
`default_nettype none

module testbench;
    parameter integer N = 6, M = 4, UNIT = 32;
    localparam integer PATIENCE = 2000;  // clocks without a transfer

    reg             clk = 0, resetn = 0;
    reg  [31:0]     key_word;
    reg  [UNIT-1:0] in;
    reg             decrypt, iv, in_last;
    reg             key_valid = 0, in_valid = 0, out_ready = 0;
    wire [UNIT-1:0] out;
    wire            key_ready, in_ready, out_valid, out_last;

    wlh_core
`ifndef NETLIST
    #(.N(N), .M(M), .UNIT(UNIT), .SBOX(`SBOX))
`endif
    core (
        .aclk(clk), .aresetn(resetn), .decrypt(decrypt),
        .s_axis_key_tdata(key_word), .s_axis_key_tvalid(key_valid), .s_axis_key_tready(key_ready),
        .s_axis_tdata(in), .s_axis_tuser(iv), .s_axis_tlast(in_last),
        .s_axis_tvalid(in_valid), .s_axis_tready(in_ready),
        .m_axis_tdata(out), .m_axis_tlast(out_last),
        .m_axis_tvalid(out_valid), .m_axis_tready(out_ready)
    );

    integer seed = 1, in_stalls = 0, out_stalls = 0;

    function stall(input integer rate);
        stall = ($random(seed) & 255) < rate;
    endfunction

    task fail(input [8*48-1:0] why);
        begin
            $display("fail %0d %0s", clock, why);
            $finish;
        end
    endtask

    // The monitor samples on the rising edge. The drivers act on the falling one.
    integer      clock = 0, idle = 0;
    reg          key_taken = 0, in_taken = 0, out_stalled = 0, running = 0;
    reg [UNIT:0] shown;

    task monitor;
        begin
            key_taken = resetn && key_valid && key_ready;
            in_taken  = resetn && in_valid && in_ready;
            idle      = key_taken || in_taken ? 0 : idle + 1;
            if (in_taken) $display("in %0d", clock);
            if (resetn && out_valid && out_ready) $display("out %0d %h %b", clock, out, out_last);

            if (idle > PATIENCE) fail("the core hangs");
            if (resetn && ^{key_ready, in_ready, out_valid} === 1'bx) fail("a handshake signal is unknown");
            if (out_stalled && (!out_valid || {out_last, out} !== shown)) fail("the output changed in a stall");
            if (running && !out_valid && {out_last, out} !== shown) fail("the output changed while not valid");
            running     = resetn;
            out_stalled = resetn && out_valid && !out_ready;
            shown       = {out_last, out};
        end
    endtask

    reg [31:0] key_queue[0:63];
    reg [5:0]  key_head = 0, key_tail = 0;

    // One clock. Lines that are not valid carry noise. A key's first word is
    // never late, so the script knows which units come after it.
    integer        key_words_sent = 0;
    reg [UNIT+3:0] outputs;

    task tick;
        begin
            if (!key_valid) begin
                key_valid = key_head != key_tail && (key_words_sent % M == 0 || !stall(in_stalls));
                key_word  = key_valid ? key_queue[key_head] : $random(seed);
            end
            if (!in_valid) {decrypt, iv, in_last, in} = {$random(seed), $random(seed)};
            out_ready = !stall(out_stalls);

            #1 if (outputs !== {key_ready, in_ready, out_valid, out_last, out} && clock > 0)
                fail("an output followed an input within a clock");
            monitor;
            clk = 1;
            #1 clk = 0;
            outputs = {key_ready, in_ready, out_valid, out_last, out};
            clock   = clock + 1;

            if (in_taken) in_valid = 0;
            if (key_taken) begin
                key_valid      = 0;
                key_head       = key_head + 1;
                key_words_sent = key_words_sent + 1;
            end
        end
    endtask

    task reset;
        begin
            {resetn, key_valid, key_head, key_tail, key_words_sent} = 0;
            tick;
            resetn = 1;
        end
    endtask

    // Three quiet clocks in a row leave no unit inside.
    task drain;
        integer quiet;
        for (quiet = 0; quiet < 3; quiet = out_valid ? 0 : quiet + 1) tick;
    endtask

    event scramble;
`ifndef NETLIST
    genvar i;
    generate
        always @(scramble) core.lattice.previous = $random(seed);
        for (i = 1; i <= N; i = i + 1) begin : maps
            always @(scramble) core.lattice.map[i].state = $random(seed);
            if (UNIT == 8) begin : turns
                always @(scramble) core.lattice.map[i].turn.delayed.line = {$random(seed), $random(seed), $random(seed)};
            end
        end
        if (UNIT == 8) begin : bytes
            always @(scramble) begin
                core.lattice.sliding.earlier = $random(seed);
                repeat (N) core.lattice.lead.delayed.line = {core.lattice.lead.delayed.line, $random(seed)};
            end
        end
    endgenerate
`endif

    integer    script;
    reg [7:0]  command;
    reg [31:0] a, b;

    initial begin
        script = $fopen("script.txt", "r");
        #1 reset;
        while ($fscanf(script, " %c %h %h", command, a, b) == 3) begin
            case (command)
                "k": begin
                    key_queue[key_tail] = a;
                    key_tail = key_tail + 1;
                end
                "u": begin
                    while (stall(in_stalls)) tick;
                    {in_valid, decrypt, iv, in_last, in} = {1'b1, b[2:0], a[UNIT-1:0]};
                    while (in_valid) tick;
                end
                "s": {in_stalls, out_stalls} = {a, b};
                "w": repeat (a) tick;
                "d": drain;
                "r": reset;
                "x": begin
                    -> scramble;
                    #1;
                end
                "m": $display("mark %0d", clock);
                default: fail("the script has an unknown command");
            endcase
        end
        $finish;
    end
endmodule
