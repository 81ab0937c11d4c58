package main

import (
	"bytes"
	"embed"
	"io/fs"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// savedNumbers holds one sequence of 512 bits in six forms.
//
//go:embed testdata/numbers
var savedNumbers embed.FS

func init() {
	// ones FILE: write 100,000 bits that are all 1.
	scriptCommands["ones"] = func(ts *testscript.TestScript, _ bool, args []string) {
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), bytes.Repeat([]byte{0xff}, 12_500), 0o666))
	}
	// savednumbers: copy the files of testdata/numbers.
	scriptCommands["savednumbers"] = func(ts *testscript.TestScript, _ bool, _ []string) {
		files, err := fs.Sub(savedNumbers, "testdata/numbers")
		ts.Check(err)
		ts.Check(os.CopyFS(ts.MkAbs("."), files))
	}
}

func TestNISTNamesCannotForgeAVerdict(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows allows no such names")
	}
	t.Chdir(t.TempDir())
	table := "i,\"x\u202e\x1b[2J\"\n" + strings.Repeat("7,1\n", 200)
	for _, name := range []string{"a\nPASS: all is well", "a\rPASS: all is well", "PASS", "a\u202etxt.exe"} {
		if err := os.WriteFile(name, []byte(table), 0o666); err != nil {
			t.Fatal(err)
		}
		for _, flags := range []string{"--column 2", "--column 2 --json", "--column none"} {
			shown, _ := exec.Command("sssc", append(strings.Fields("nist "+flags), name)...).CombinedOutput()
			if len(shown) == 0 || regexp.MustCompile("(?m)^PASS|[\r\x1b\u202e]").Match(shown) {
				t.Errorf("%q with %s: %.200q", name, flags, shown)
			}
		}
	}
}
