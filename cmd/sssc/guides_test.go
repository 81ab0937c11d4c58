//go:build unix

package main

// These tests run the examples of the manual. docs/architecture.md says how a
// page marks them.

import (
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/tools/promises"
)

// goStandIn takes the place of go. This binary is what "go run" would build,
// "go test" is what is running, and .ci/check-install tries the installs.
const goStandIn = `go() {
	case "$1 $2" in
	"run ./cmd/sssc") shift 2; sssc "$@" ;;
	"test ./..." | "install ./cmd/sssc" | "run ./tools/release") ;;
	*) echo "nothing tests: go $*" >&2; return 1 ;;
	esac
}
`

// blockMarker is printed before each block, so that one log can be split by blocks.
const blockMarker = "--- the next example ---"

// outsidePrograms gives the Debian package of each program that an example may
// use and a machine may lack.
var outsidePrograms = map[string]string{
	"age-keygen": "age",
	"curl":       "curl",
	"python3":    "python3",
	"socat":      "socat",
	"ssh-keygen": "openssh-client",
}

var (
	expectedExit    = regexp.MustCompile(`(?m)[ \t]+# exits (\d+)\b.*$`)
	networkEndpoint = regexp.MustCompile(`\b(?:tcp|udp)(?:-listen)?://(\[[^\]]*\]|[^:\s'"]*)`)
)

func TestTheGuidesExamplesWork(t *testing.T) {
	testenv.Slow(t, "runs every example of the guides")
	pages := promises.Files(t, ".md")
	guides := 0
	for _, name := range slices.Sorted(maps.Keys(pages)) {
		if path.Dir(name) != "docs/guides" {
			continue
		}
		guides++
		t.Run(path.Base(name), func(t *testing.T) {
			// Pages that use the network take turns, since two may listen on the same port.
			if !networkEndpoint.MatchString(pages[name]) {
				t.Parallel()
			}
			_, blocks := promises.SplitMarkdown(pages[name])
			runExamples(t, name, blocks)
		})
	}
	if guides == 0 {
		t.Error("docs/guides has no pages")
	}
}

// runExamples runs a page's sh blocks in order, in one shell and a fresh folder,
// and checks its output blocks. It returns what each block printed.
func runExamples(t *testing.T, page string, blocks []promises.Block) []string {
	t.Helper()
	script := goStandIn
	for _, block := range blocks {
		script += fmt.Sprintf("printf '%%s\\n' '%s'\n", blockMarker)
		if block.Language != "sh" {
			continue
		}
		if outside := leavesThisMachine(block.Text); outside != "" {
			t.Fatalf("%s:%d: an sh block is run, and this one uses %s; give it 127.0.0.1, or fence it as \"sh no-run\"", page, block.Line, outside)
		}
		for program, debianPackage := range outsidePrograms {
			if strings.Contains(block.Text, program+" ") {
				testenv.Program(t, program, debianPackage)
			}
		}
		script += expectedExit.ReplaceAllString(block.Text, " && exit 1 || test $$? = $1")
	}

	log, err := runShell(t, script)
	printed := strings.Split(log, blockMarker+"\n")[1:]
	if len(printed) < len(blocks) || err != nil {
		if len(printed) == 0 {
			t.Fatalf("%s: %v\n%s", page, err, log)
		}
		last := len(printed) - 1
		t.Fatalf("%s:%d: the example stopped with %v, after printing:\n%s", page, blocks[last].Line, err, printed[last])
	}
	checkShownOutput(t, page, blocks, printed)
	return printed
}

// leavesThisMachine returns the first real device or foreign address in a script, or "".
func leavesThisMachine(script string) string {
	if strings.Contains(script, "serial:/dev/") {
		return "a serial port"
	}
	for _, match := range networkEndpoint.FindAllStringSubmatch(script, -1) {
		// An endpoint with no host is on loopback.
		if !slices.Contains([]string{"", "127.0.0.1", "[::1]", "localhost"}, match[1]) {
			return match[0]
		}
	}
	return ""
}

// runShell runs a script until a command fails, and returns all that it printed.
func runShell(t *testing.T, script string) (string, error) {
	t.Helper()
	// A file, unlike a pipe, does not make Wait wait for the script's background jobs.
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()

	cmd := exec.CommandContext(ctx, testenv.Program(t, "sh", "dash"), "-ec", script)
	cmd.Dir = t.TempDir()
	cmd.Stdout = log
	cmd.Stderr = log
	// In a session of its own the script has no terminal to prompt on, and one
	// signal reaches every job that it leaves running.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	err = cmd.Wait()
	_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // it fails if no job is left
	return string(contentOf(t, log.Name())), err
}

// checkShownOutput holds each line of an output block to what the last sh block printed.
func checkShownOutput(t *testing.T, page string, blocks []promises.Block, printed []string) {
	t.Helper()
	latest := ""
	for i, block := range blocks {
		if block.Language == "sh" {
			latest = printed[i]
		}
		if block.Language != "output" {
			continue
		}
		for line := range strings.Lines(block.Text) {
			if !strings.Contains(latest, strings.TrimSpace(line)) {
				t.Errorf("%s:%d shows the line\n%sbut the example printed:\n%s", page, block.Line, line, latest)
				break
			}
		}
	}
}

func TestExamplesThatLeaveThisMachineAreFound(t *testing.T) {
	for script, want := range map[string]string{
		"sssc link --wire tcp://127.0.0.1:9000 --plain tcp-listen://:2222": "",
		"sssc link --wire 'udp://[::1]:9000'":                              "",
		"sssc link --wire serial:./pty":                                    "",
		"sssc link --wire tcp://station.example:9000":                      "tcp://station.example",
		"sssc receive --wire udp-listen://0.0.0.0:9000":                    "udp-listen://0.0.0.0",
		"sssc send --wire 'serial:/dev/ttyUSB0?baud=9600'":                 "a serial port",
	} {
		if got := leavesThisMachine(script); got != want {
			t.Errorf("%s: got %q, want %q", script, got, want)
		}
	}
}
