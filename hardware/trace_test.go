package hardware_test

import (
	"fmt"
	"strings"
)

// A segment is what crossed the ports between two marks.
type segment struct {
	start      int      // the first clock
	in, out    []int    // the clock of each transfer
	packets    [][]byte // the output, cut at tlast
	unfinished []byte   // what followed the last tlast
}

// parseTrace reads what the testbench printed.
func parseTrace(trace string) ([]segment, error) {
	var (
		all []segment
		s   segment
	)
	for line := range strings.Lines(trace) {
		var (
			clock, last int
			unit        []byte
		)
		scans := func(format string, into ...any) bool {
			_, err := fmt.Sscanf(line, format, into...)
			return err == nil
		}
		switch {
		case scans("in %d", &clock):
			s.in = append(s.in, clock)
		case scans("out %d %x %b", &clock, &unit, &last):
			s.out = append(s.out, clock)
			s.unfinished = append(s.unfinished, unit...)
			if last == 1 {
				s.packets, s.unfinished = append(s.packets, s.unfinished), nil
			}
		case scans("mark %d", &clock):
			all, s = append(all, s), segment{start: clock}
		default: // a broken rule, or unknown bits in the output
			return all, fmt.Errorf("the testbench says %q", line)
		}
	}
	return all, nil
}
