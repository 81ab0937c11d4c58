package main

import (
	"fmt"
	"slices"
	"strings"
)

// code is lines of Go assembly.
type code []string

func line(format string, args ...any) code { return code{fmt.Sprintf(format, args...)} }

func join(parts ...code) code { return slices.Concat(parts...) }

// interleave takes a line from each in turn, so that a core that runs in order
// always has two independent instructions before it.
func interleave(a, b code) (c code) {
	for i := range max(len(a), len(b)) {
		if i < len(a) {
			c = append(c, a[i])
		}
		if i < len(b) {
			c = append(c, b[i])
		}
	}
	return c
}

func (c code) String() string {
	var text strings.Builder
	for _, l := range c {
		switch {
		case strings.HasSuffix(l, ":"):
			text.WriteString("\n")
		case strings.HasPrefix(l, "//"):
			text.WriteString("\n\t")
		default:
			text.WriteString("\t")
		}
		text.WriteString(l + "\n")
	}
	return text.String()
}

// constants points to the neonConstants in every routine.
const constants = "R0"

// A vector is a register. V0 to V14 are the routine's, and the rest the S-box's.
type vector int

func (v vector) String() string { return v.as(bytes) }

func (v vector) as(l lanes) string { return fmt.Sprintf("V%d.%s", int(v), l) }

// lanes is how a vector is divided.
type lanes string

const (
	bytes lanes = "B16"
	words lanes = "S4"
)

// temps is the scratch of one of two interleaved computations.
type temps struct{ value, spare vector }

var left, right = temps{11, 12}, temps{13, 14}

// list names count registers in a row.
func list(first vector, count int) string {
	names := make([]string, count)
	for i := range names {
		names[i] = (first + vector(i)).String()
	}
	return "[" + strings.Join(names, ", ") + "]"
}

// The helpers below take their destination first.

func load(dst vector, address string) code { return line("FMOVQ %s, F%d", address, int(dst)) }

func store(address string, src vector) code { return line("FMOVQ F%d, %s", int(src), address) }

func at(base string, offset int) string { return fmt.Sprintf("%d(%s)", offset, base) }

func constant(field string) string { return fmt.Sprintf("neonConstants_%s(%s)", field, constants) }

func move(dst, src vector) code { return line("VMOV %s, %s", src, dst) }

func xor(dst, a, b vector) code { return line("VEOR %s, %s, %s", b, a, dst) }

// lookUp picks bytes from count registers. An index past their end gives 0.
func lookUp(dst, table vector, count int, index vector) code {
	return line("VTBL %s, %s, %s", index, list(table, count), dst)
}

// delay moves current up by count bytes, and brings in the last ones of previous.
func delay(dst, previous, current vector, count int) code {
	return line("VEXT $%d, %s, %s, %s", 16-count, current, previous, dst)
}

// funnel shifts each lane of high left, and brings in the top bits of low.
func funnel(l lanes, dst, high, low vector, count int) code {
	width := map[lanes]int{bytes: 8, words: 32}[l]
	return join(
		line("VSHL $%d, %s, %s", count, high.as(l), dst.as(l)),
		line("VSRI $%d, %s, %s", width-count, low.as(l), dst.as(l)),
	)
}
