package main

import "time"

const (
	notesShownAtOnce = 8
	notePause        = 10 * time.Second
)

// A throttle shows a person the first few notes of a run, and then one now and again.
type throttle struct {
	count     int64
	lastShown time.Time
}

// note shows a message, unless there have been too many of late. report names
// the place that lists them all.
func (t *throttle) note(message, report string) {
	t.count++
	switch {
	case t.count <= notesShownAtOnce || time.Since(t.lastShown) >= notePause:
		notef("%s", message)
		t.lastShown = time.Now()
	case t.count == notesShownAtOnce+1:
		notef("more follows, and is shown only now and then; %s lists all of it", report)
	}
}
