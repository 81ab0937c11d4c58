package recovery

import "time"

// A Pacer spreads what is sent over time. The zero value allows a send at once. A rate of 0
// means no limit.
type Pacer struct {
	next time.Time
}

// Next returns when the next send is allowed.
func (p *Pacer) Next() time.Time { return p.next }

// Allows reports whether a send is allowed now.
func (p *Pacer) Allows(now time.Time) bool { return !now.Before(p.next) }

// start returns the time from which a send at now is counted. A send that comes a little
// late counts as made on time, or slow timers would lower the rate.
func (p *Pacer) start(now time.Time) time.Time { return later(p.next, now.Add(-timerSlack)) }

// Budget returns how many bytes may go at once. A frame may always go whole.
func (p *Pacer) Budget(now time.Time, rate float64) int {
	if rate == 0 {
		return MaxBurst
	}
	return BytesIn(now.Add(time.Millisecond).Sub(p.start(now)), rate)
}

// OnSent puts the next send off by the time that size bytes take.
func (p *Pacer) OnSent(now time.Time, size int, rate float64) {
	if rate > 0 {
		p.next = p.start(now).Add(TimeFor(size, rate))
	}
}

// Limit allows the next send no later than at the given time.
func (p *Pacer) Limit(latest time.Time) {
	if p.next.After(latest) {
		p.next = latest
	}
}

// pause puts the next send off.
func (p *Pacer) pause(now time.Time, length time.Duration) { p.next = later(p.next, now).Add(length) }
