package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/text"
)

// linkFigures are the fields of a status event in the report.
type linkFigures struct {
	SendRate    int64   `json:"send_rate"`
	ReceiveRate int64   `json:"receive_rate"`
	RoundTripMS float64 `json:"round_trip_ms"`
	Resent      int64   `json:"resent"`
	Corrected   int64   `json:"corrected"`
	Queued      int64   `json:"queued"`
}

func newLinkFigures(f session.Figures) *linkFigures {
	return &linkFigures{
		SendRate:    int64(math.Round(f.SendRate)),
		ReceiveRate: int64(math.Round(f.ReceiveRate)),
		RoundTripMS: float64(f.RoundTrip.Microseconds()) / 1000,
		Resent:      f.Resent,
		Corrected:   f.Corrected,
		Queued:      f.Queued,
	}
}

// describeFigures returns one line, with the most telling figures first.
func describeFigures(f session.Figures) string {
	line := "no peer"
	if f.Up {
		line = fmt.Sprintf("out %s/s, in %s/s", text.FormatSize(int64(f.SendRate)), text.FormatSize(int64(f.ReceiveRate)))
	}
	if f.Up && f.RoundTrip > 0 {
		line += fmt.Sprintf(", round trip %d ms", f.RoundTrip.Milliseconds())
	}
	for _, part := range []struct {
		bytes int64
		what  string
	}{{f.Queued, "queued"}, {f.Resent, "resent"}, {f.Corrected, "corrected"}} {
		if part.bytes > 0 {
			line += fmt.Sprintf(", %s %s", text.FormatSize(part.bytes), part.what)
		}
	}
	return line
}

// A statusLine is the last line of a terminal, which is drawn over again and again. It uses
// no escape sequences, so it works on any console.
type statusLine struct {
	terminal io.Writer
	columns  func() int
	length   int // of what is on the screen
}

// newStatusLine returns nil unless standard error is a terminal that the plaintext does
// not use.
func newStatusLine(plainIsStandard bool) *statusLine {
	sharesTerminal := plainIsStandard && (isTerminal(os.Stdin) || isTerminal(os.Stdout))
	if !isTerminal(os.Stderr) || sharesTerminal {
		return nil
	}
	return &statusLine{terminal: os.Stderr, columns: func() int {
		if isBackgroundJob() {
			return 0
		}
		columns, _, _ := term.GetSize(int(os.Stderr.Fd()))
		return cmp.Or(columns, 80) // A serial console does not know its size.
	}}
}

// draw leaves the last column empty, since a line that wraps cannot be drawn over.
func (s *statusLine) draw(line string) {
	columns := s.columns()
	if columns == 0 {
		s.length = 0 // The terminal is the shell's now.
		return
	}
	line = line[:min(len(line), columns-1)]
	fmt.Fprintf(s.terminal, "\r%-*s", min(s.length, columns-1), line)
	s.length = len(line)
}

// clear makes room for a message. It does nothing on a nil statusLine.
func (s *statusLine) clear() {
	if s != nil && s.length > 0 {
		fmt.Fprintf(s.terminal, "\r%s\r", strings.Repeat(" ", s.length))
		s.length = 0
	}
}
