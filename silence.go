package sssc

import (
	"sync"
	"time"
)

// Silence returns how long the Reader has waited for its source since the last frame
// that verified. If none has yet, hasHeard is false, and the wait is that since its start.
// Noise does not end a silence, and time in which the caller was not reading does not count.
// Unlike the other methods, it may be called from any goroutine, and during a Read.
//
// A sender with [WriterOptions.Heartbeat] is never silent for much longer than that, so
// a few times as long means that it has died, or that the wire is cut.
func (r *Reader) Silence() (wait time.Duration, hasHeard bool) { return r.silence.read() }

// A silenceClock adds up a Reader's waits since its decoder last made progress.
type silenceClock struct {
	mu           sync.Mutex
	progress     int64
	waited       time.Duration // in the waits that have ended
	waitingSince time.Time     // zero between waits
}

func (c *silenceClock) beginWait() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.waitingSince = time.Now()
}

// endWait takes the decoder's count of progress.
func (c *silenceClock) endWait(progress int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.waited += time.Since(c.waitingSince)
	c.waitingSince = time.Time{}
	if progress != c.progress {
		c.progress = progress
		c.waited = 0
	}
}

func (c *silenceClock) read() (wait time.Duration, hasProgressed bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	wait = c.waited
	if !c.waitingSince.IsZero() {
		wait += time.Since(c.waitingSince)
	}
	return wait, c.progress > 0
}
