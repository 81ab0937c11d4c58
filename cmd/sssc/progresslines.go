package main

import (
	"fmt"
	"time"

	"github.com/sssc/sssc/internal/text"
)

// progressLinePeriod keeps a log short, for its lines cannot be drawn over as a bar can.
const progressLinePeriod = 5 * time.Second

// progressLines words the progress through some bytes, for a standard error that is no terminal.
type progressLines struct {
	total int64 // or -1 if the end is unknown
	began time.Time
}

// describe gives the bytes so far, the mean rate and, if the end is known, the time left.
func (l *progressLines) describe(done int64, now time.Time) string {
	line := text.FormatSize(done)
	if l.total > 0 {
		line += " of " + text.FormatSize(l.total)
	}
	elapsed := now.Sub(l.began).Seconds()
	if done == 0 || elapsed <= 0 {
		return line
	}
	rate := float64(done) / elapsed
	line += fmt.Sprintf(", %s/s", text.FormatSize(int64(rate)))
	// A time.Duration holds only 292 years, and so long a forecast helps nobody.
	const year = 365 * 24 * time.Hour
	secondsLeft := float64(l.total-done) / rate
	if secondsLeft > 0 && secondsLeft < year.Seconds() {
		left := time.Duration(secondsLeft * float64(time.Second))
		line += fmt.Sprintf(", %s left", left.Round(time.Second))
	}
	return line
}
