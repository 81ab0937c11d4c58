//go:build unix

package main

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/tools/promises"
)

// The README's examples run as a guide's do. A text block after the demo is its output.
func TestTheREADMEsCommandsWork(t *testing.T) {
	testenv.Slow(t, "runs every experiment of sssc paper")
	_, blocks := promises.SplitMarkdown(string(contentOf(t, promises.Root(t), "README.md")))
	printed := runExamples(t, "README.md", blocks)
	sawDemo := false
	for i, block := range blocks[:len(blocks)-1] {
		next := blocks[i+1]
		if block.Language != "sh" || !strings.Contains(block.Text, "sssc demo") || next.Language != "text" {
			continue
		}
		sawDemo = true
		if !sameDemo(printed[i], next.Text) {
			t.Errorf("README.md:%d shows other output than the demo's, which is:\n%s", next.Line, printed[i])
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
