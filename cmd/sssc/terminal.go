package main

import (
	"os"

	"golang.org/x/term"
)

// To the system a serial line is a terminal, like the user's own. What tells
// them apart is raw mode, without which a line would alter the stream anyway.
const rawModeCure = "for a serial line, first run: stty -F DEVICE 115200 raw -echo (-f on macOS)"

func isTerminal(file *os.File) bool {
	// File.Fd would put the file into blocking mode.
	conn, err := file.SyscallConn()
	terminal := false
	return err == nil && conn.Control(func(fd uintptr) { terminal = term.IsTerminal(int(fd)) }) == nil && terminal
}

// checkWireInput refuses to wait for someone to type a stream.
func checkWireInput(in *input) error {
	if in.isTerminal() && !isRaw(in.file) {
		return usagef("%s is a terminal; name the file to decrypt, or pipe it in;\n%s", in.name, rawModeCure)
	}
	return nil
}
