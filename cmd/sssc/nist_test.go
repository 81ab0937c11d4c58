package main

import (
	"bytes"
	"os"

	"github.com/rogpeppe/go-internal/testscript"
)

func init() {
	// ones FILE: write 100,000 bits that are all 1.
	scriptCommands["ones"] = func(ts *testscript.TestScript, _ bool, args []string) {
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), bytes.Repeat([]byte{0xff}, 12_500), 0o666))
	}
}
