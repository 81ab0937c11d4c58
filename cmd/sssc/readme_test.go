package main

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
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

// The sh blocks run in order, in one folder. A text block after the demo is its output.
func TestTheREADMEsCommandsWork(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the README's commands are for a POSIX shell")
	}
	if testing.Short() {
		t.Skip("runs every experiment of sssc paper")
	}
	shell, dir := testenv.Program(t, "sh", "dash"), t.TempDir()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()

	_, blocks := promises.SplitMarkdown(string(contentOf(t, promises.Root(t), "README.md")))
	sawDemo := false
	for i, block := range blocks {
		if block.Language != "sh" {
			continue
		}
		var stderr bytes.Buffer
		cmd := exec.CommandContext(ctx, shell, "-exc", goStandIn+block.Text)
		cmd.Dir = dir
		cmd.Stderr = &stderr
		cmd.WaitDelay = time.Second
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("README.md:%d: %v\n%s", block.Line, err, &stderr)
		}
		if next := blocks[min(i+1, len(blocks)-1)]; next.Language == "text" && strings.Contains(block.Text, "sssc demo") {
			sawDemo = true
			if !sameDemo(string(out), next.Text) {
				t.Errorf("README.md:%d shows other output than the demo's, which is:\n%s", next.Line, out)
			}
		}
	}
	if !sawDemo {
		t.Error("README.md has no sh block that runs sssc demo, with a text block after it")
	}
}

var countOfGarbage = regexp.MustCompile(`\d+ (wrong|(bytes )?after)`)

// sameDemo allows for the demo's fresh keys, under which one garbled byte in 256
// comes out right. That is about one on the screen.
func sameDemo(a, b string) bool {
	const garbled, mostByChance = '▒', 16
	grid := func(screen string) (cells []rune) {
		for line := range strings.SplitSeq(countOfGarbage.ReplaceAllString(screen, "N $1"), "\n") {
			cells = append(cells, []rune(fmt.Sprintf("%-100s", line))...) // a line's last byte may come out as a blank
		}
		return cells
	}
	x, y := grid(a), grid(b)
	if len(x) != len(y) {
		return false
	}
	byChance := 0
	for i := range x {
		if x[i] != y[i] {
			if x[i] != garbled && y[i] != garbled {
				return false
			}
			byChance++
		}
	}
	return byChance <= mostByChance
}
