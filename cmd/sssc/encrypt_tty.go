package main

import "os"

// To the system a serial line is a terminal, like the user's own. What tells
// them apart is raw mode, without which a line would alter the stream anyway.
const rawModeCure = "for a serial line, first run: stty -F DEVICE 115200 raw -echo (-f on macOS)"

// checkWireOutput keeps a stream from the user's terminal.
func checkWireOutput(out *output) error {
	if file, ok := out.Writer.(*os.File); ok && out.terminal && !isRaw(file) {
		return usagef("refusing to write ciphertext to a terminal; use -o FILE, or redirect or pipe the output;\n%s", rawModeCure)
	}
	return nil
}

// checkWireInput refuses to wait for someone to type a stream.
func checkWireInput(in *input) error {
	if isTerminal(in.file) && !isRaw(in.file) {
		return usagef("%s is a terminal; name the file to decrypt, or pipe it in;\n%s", in.name, rawModeCure)
	}
	return nil
}
