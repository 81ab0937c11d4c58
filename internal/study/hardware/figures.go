// Package hardware holds the synthesis figures of the Verilog core in the
// repository's hardware folder, and what its tools and tests share.
package hardware

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"strings"
)

//go:embed figures.json
var figuresJSON []byte

// A Report is the result of one run of the synth command.
type Report struct {
	Device  string  `json:"device"`
	Yosys   string  `json:"yosys"`   // its version
	Nextpnr string  `json:"nextpnr"` // its version
	Seed    int     `json:"seed"`    // of the placer
	Source  string  `json:"source"`  // the SourceDigest of the Verilog
	Builds  []Build `json:"builds"`
}

// A Build is one variant of the core, placed and routed.
type Build struct {
	Variant
	LogicCells int     `json:"logic_cells"`
	FlipFlops  int     `json:"flip_flops"`
	BlockRAMs  int     `json:"block_rams"`
	MHz        float64 `json:"mhz"` // the highest clock rate, by static timing
}

// Figures returns the committed report.
func Figures() (Report, error) {
	var r Report
	if err := json.Unmarshal(figuresJSON, &r); err != nil {
		return r, fmt.Errorf("hardware: reading the figures: %w", err)
	}
	return r, nil
}

// Find returns the build of a variant, if the report has one.
func (r Report) Find(v Variant) (Build, bool) {
	for _, b := range r.Builds {
		if b.Variant == v {
			return b, true
		}
	}
	return Build{}, false
}

// MbitPerSecond is the throughput at the highest clock rate, in either
// direction: one unit a clock.
func (b Build) MbitPerSecond() float64 { return b.MHz * float64(b.Unit) }

// Markdown returns the report as the core's README gives it.
func (r Report) Markdown() string {
	var s strings.Builder
	fmt.Fprintf(&s, "%s; Yosys %s, nextpnr %s, seed %d.\n\n", r.Device, r.Yosys, r.Nextpnr, r.Seed)
	s.WriteString("| N | M | unit | S-box | logic cells | flip-flops | block RAMs | MHz | Mbit/s |\n")
	s.WriteString("|--:|--:|--:|---|--:|--:|--:|--:|--:|\n")
	for _, b := range r.Builds {
		fmt.Fprintf(&s, "| %d | %d | %d | %s | %d | %d | %d | %.1f | %.0f |\n",
			b.Maps, b.KeyWords, b.Unit, b.SBox, b.LogicCells, b.FlipFlops, b.BlockRAMs, b.MHz, b.MbitPerSecond())
	}
	return s.String()
}

// WithFigures returns a README with the report between its two markers.
func (r Report) WithFigures(readme string) (string, error) {
	const begin, end = "<!-- begin figures -->\n", "<!-- end figures -->\n"
	before, rest, hasBegin := strings.Cut(readme, begin)
	_, after, hasEnd := strings.Cut(rest, end)
	if !hasBegin || !hasEnd {
		return "", fmt.Errorf("the README has no place for the figures; it needs the lines %q and %q", begin, end)
	}
	return before + begin + r.Markdown() + end + after, nil
}
