package session

import "time"

const (
	// A turn lasts this many ticks at most.
	turnTicks = 2
	// Bytes on the line hold an end back this long at most, since they may be noise.
	deferTicks = 8
)

// turns shares a half-duplex line. An end sends only while it holds the turn,
// and every hello, answer or status hands the turn to the other end. If that
// frame is lost the line falls silent, and a timeout gives the turn back.
type turns struct {
	holding  bool
	since    time.Time // when the turn was taken, or handed over
	takeAt   time.Time // when silence gives this end the turn
	timedOut bool      // the turn was taken after silence
	sentData bool      // in this turn
}

func (t *turns) take(now time.Time) {
	if !t.holding {
		*t = turns{holding: true, since: now}
	}
}

func (t *turns) handOver(now, takeAt time.Time) { *t = turns{since: now, takeAt: takeAt} }

// onBytes notes that the line is in use. The end that heard the last bytes speaks
// next, so it waits less than the end that sent them.
func (t *turns) onBytes(now time.Time, tick time.Duration) {
	if now.Sub(t.since) < deferTicks*tick {
		t.takeAt = later(t.takeAt, now.Add(tick))
	}
}

func (t *turns) advance(now time.Time) {
	if !t.holding && !now.Before(t.takeAt) {
		*t = turns{holding: true, since: now, timedOut: true}
	}
}
