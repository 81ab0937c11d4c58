package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/tools/release/manpage"
)

// What man shows must be the help, character for character, so that an example can be pasted.
func TestManPagesShowTheHelp(t *testing.T) {
	testenv.Slow(t, "runs man on every page")
	if runtime.GOOS != "linux" {
		t.Skip("needs man-db's options")
	}
	man := testenv.Program(t, "man", "man-db")
	dir := t.TempDir()
	commands := allCommands()
	testenv.Program(t, "groff", "groff-base") // a minimal system may have a man that only prints a notice
	if err := manpage.Write(dir, commands[0], "v1.2.3", "2026-01-02"); err != nil {
		t.Fatal(err)
	}
	squeeze := func(s string) string { return strings.Join(strings.Fields(s), "") }
	for _, cmd := range commands {
		if !cmd.IsAvailableCommand() {
			continue
		}
		var warnings bytes.Buffer
		name := strings.ReplaceAll(cmd.CommandPath(), " ", "-") + ".1"
		show := exec.Command(man, "--warnings", "-l", filepath.Join(dir, name))
		show.Env, show.Stderr = append(os.Environ(), "LC_ALL=C.UTF-8", "MANWIDTH=80", "MANOPT=", "MANROFFOPT=", "MAN_KEEP_FORMATTING="), &warnings
		page, err := show.Output()
		if err != nil || warnings.Len() > 0 {
			t.Fatalf("%s: %v\n%s", name, err, &warnings)
		}
		wanted := []string{"sssc v1.2.3", cmd.Short, cmd.Long}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			argument, usage := pflag.UnquoteUsage(f)
			wanted = append(wanted, "--"+f.Name+argument+usage)
		})
		for _, want := range wanted {
			if !strings.Contains(squeeze(string(page)), squeeze(want)) {
				t.Errorf("%s lacks %q:\n%s", name, want, page)
			}
		}
		for example := range strings.Lines(cmd.Example) {
			if !bytes.Contains(page, []byte(example)) {
				t.Errorf("%s lacks the line %q:\n%s", name, example, page)
			}
		}
	}
}
