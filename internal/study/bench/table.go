package bench

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

// WriteText prints the report as a table.
func (r *Report) WriteText(w io.Writer) error {
	var b strings.Builder
	const row = "%-9s%-8s%4v%8v  %-9s%8s%9s%10s%9s\n"
	fmt.Fprintf(&b, "%57s%19s\n", encrypt, decrypt)
	fmt.Fprintf(&b, row, "cipher", "format", "unit", "window", "kernel", "MB/s", "× CTR", "MB/s", "× CTR")
	for pair := range slices.Chunk(r.Results, 2) {
		e, d := pair[0], pair[1]
		window := "-"
		if e.Window > 0 {
			window = strconv.Itoa(e.Window)
		}
		fmt.Fprintf(&b, row, e.Cipher, e.Format, e.Unit, window, e.Kernel,
			figure(e.MBPerSecond), figure(e.Ratio), figure(d.MBPerSecond), figure(d.Ratio))
	}
	b.WriteString("\n")
	for _, p := range r.Peers {
		fmt.Fprintf(&b, "%-40s%8s%9s\n", p.Name, figure(p.MBPerSecond), figure(p.Ratio))
	}
	fmt.Fprintf(&b, "\n%s. Cores in use: %d for sealed streams, 1 for the rest.\n", r.Platform, r.Cores)
	b.WriteString("The unit is in bits, and the window in bytes. aes with a window of 16 is CFB.\n")
	b.WriteString("wlh is a research cipher, and broken.\n")
	for _, note := range r.Notes {
		b.WriteString(note + "\n")
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// figure formats x with three significant digits, or its whole part if that is
// longer. It gives five decimals at most.
func figure(x float64) string {
	decimals := min(5, max(0, 2-math.Floor(math.Log10(x))))
	return strconv.FormatFloat(x, 'f', int(decimals), 64)
}
