package transport

import "time"

// A Deadline is that of a connection's reads, or of its writes. The Transport's mutex guards
// it. The zero value never passes.
type Deadline struct {
	at    time.Time
	timer *time.Timer
}

// Passed reports whether the deadline has passed.
func (d *Deadline) Passed() bool { return !d.at.IsZero() && !time.Now().Before(d.at) }

// SetDeadline sets a deadline, or clears it with the zero time. When it passes, every Wait
// looks at its condition again.
func (t *Transport) SetDeadline(d *Deadline, at time.Time) {
	if d.timer != nil {
		d.timer.Stop()
	}
	*d = Deadline{at: at}
	if !at.IsZero() {
		d.timer = time.AfterFunc(time.Until(at), t.Wake)
	}
}

// Wake makes every Wait look at its condition again. It takes the mutex.
func (t *Transport) Wake() { t.Locked(func() {}) }
