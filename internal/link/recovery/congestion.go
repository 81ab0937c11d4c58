package recovery

import (
	"math"
	"time"

	"github.com/sssc/sssc/internal/stream/frame"
)

const (
	// initialSendWindow fits a radio modem's buffer.
	initialSendWindow = 2 << 10
	// A path that drops much of a send window this large, with no queue, polices its rate.
	policedSendWindow = 64 << 10

	// The queue to keep before the line's slowest part is the longer of these.
	targetQueueBytes = 400
	targetQueueDelay = 20 * time.Millisecond

	// holdSamples is how many samples to wait before trying a higher rate again, after a
	// try that only lost more frames.
	holdSamples = 8

	// baseDelayPeriod is how often the queue is drained, to measure the delay without it.
	baseDelayPeriod = 10 * time.Second
	// smallFrame is about the size of a status, with which that delay is usually measured.
	smallFrame = 40 + frame.TrailerSize
)

// A congestionController finds the pace of the line. Loss on a noisy line says
// nothing of that, so it goes by the rate at which wire bytes arrive, damaged or
// not, and by the delay that a queue adds on the way there.
//
// It begins in slow start, where a growing send window is the only limit. Once
// bytes arrive more slowly than they were sent, their rate is the line's. From
// then on it paces a little above or below that rate, so as to keep a short queue.
type congestionController struct {
	tick       time.Duration
	paced      bool    // slow start is over
	rate       float64 // of the line, as far as is known; bytes a second
	sendWindow int     // in slow start
	calm       int     // samples in a row that found no queue
	hold       int     // samples for which not to go above the rate, since that only lost more
	pacer      Pacer

	queueDelay time.Duration // of the latest frame
	base       baseDelay

	anchor    delivery // where the next sample begins
	hasAnchor bool
	latest    delivery
}

// A delivery is a frame that the peer has acknowledged as its latest.
type delivery struct {
	sentFrame
	arrival   time.Duration // by the peer's clock
	wireBytes uint64        // that had arrived by then
}

func newCongestionController(tick time.Duration, lineRate float64) congestionController {
	c := congestionController{tick: tick, sendWindow: initialSendWindow}
	if lineRate > 0 {
		c.sendWindow = min(c.sendWindow, BytesIn(2*tick, lineRate))
	}
	return c
}

// limit returns how many wire bytes may be in flight. After slow start the pacer sets the
// rate, and this limit only stops the sender when acks fail to come. So it is wide enough
// for a few lost acks.
func (c *congestionController) limit(rtt *rttStats, frameSize int) int {
	if !c.paced {
		return c.sendWindow
	}
	return min(BytesIn(2*(rtt.least+c.tick), c.rate), MaxSendWindow) + 2*frameSize
}

// target returns the delay that the queue before the line's slowest part should add.
func (c *congestionController) target() time.Duration {
	if c.rate == 0 {
		return targetQueueDelay
	}
	return min(max(targetQueueDelay, TimeFor(targetQueueBytes, c.rate)), c.tick/2)
}

// pacingRate returns the bytes a second to send, or 0 in slow start.
func (c *congestionController) pacingRate(rtt *rttStats) float64 {
	switch {
	case !c.paced:
		return 0
	case c.hold > 0 && c.queueDelay < c.target():
		return c.rate
	case c.calm >= 5:
		return 2 * c.rate
	case c.calm >= 2:
		return 1.25 * c.rate
	}
	// Spread the correction over two round trips, since the measured delay is already one
	// round trip old. A faster correction would overshoot.
	period := max(4*c.target(), 2*rtt.smoothed)
	gain := 1 + float64(c.target()-c.queueDelay)/float64(period)
	return max(gain, 0.5) * c.rate
}

// onAck takes the latest delivery, and how many bytes were in flight before it.
func (c *congestionController) onAck(now time.Time, d delivery, inFlight int, rtt *rttStats) {
	delay := c.base.excess(d)
	if c.base.expire(now) && c.paced {
		c.pacer.pause(now, min(c.queueDelay+c.target()/2, c.tick))
	}
	s, sampled := c.sample(d, rtt)
	before := c.rate
	if sampled {
		c.rate = max(c.rate, min(s.delivered, s.sent))
	}
	// A long frame takes longer to cross than a small one, and that is not a queue.
	if c.rate > 0 {
		delay -= TimeFor(max(d.size-smallFrame, 0), c.rate)
	}
	c.queueDelay = max(delay, 0)

	if sampled && s.backlogged {
		c.adjust(s, before)
	}
	// The send window grows only when it was used. The first frame after a pause meets no
	// queue however slow the line is, so it proves nothing.
	tested := d.idleCount == c.latest.idleCount && inFlight >= c.sendWindow/2
	if !c.paced && tested && c.queueDelay < c.target() && d.wireBytes > c.latest.wireBytes {
		c.sendWindow = min(c.sendWindow+int(min(d.wireBytes-c.latest.wireBytes, uint64(inFlight))), MaxSendWindow)
	}
	c.latest = d
}

// A rateSample compares the two ends of the line over the same frames.
type rateSample struct {
	sent, delivered float64 // bytes a second
	survived        float64 // the share of the bytes that arrived
	backlogged      bool    // the sender had data all the while
}

func (c *congestionController) sample(d delivery, rtt *rttStats) (s rateSample, ok bool) {
	from := c.anchor
	span := d.arrival - from.arrival
	shortest := targetQueueDelay
	if c.paced {
		shortest = max(c.target(), rtt.least/2)
	}
	if c.hasAnchor && span < shortest {
		return s, false
	}
	ok = c.hasAnchor && d.wireBytes > from.wireBytes && d.total > from.total
	c.anchor = d
	c.hasAnchor = true
	if !ok {
		return s, false
	}
	sent := float64(d.total - from.total)
	delivered := min(float64(d.wireBytes-from.wireBytes), sent)
	return rateSample{
		sent:       sent / d.sentAt.Sub(from.sentAt).Seconds(),
		delivered:  delivered / span.Seconds(),
		survived:   delivered / sent,
		backlogged: d.idleCount == from.idleCount,
	}, true
}

// adjust takes a sample in which the sender always had data. before is what the line's rate
// was thought to be before this sample.
func (c *congestionController) adjust(s rateSample, before float64) {
	overloaded := c.queueDelay >= c.target() && s.delivered < 0.9*s.sent
	switch {
	case overloaded && !c.paced:
		c.paced = true
		c.rate = s.delivered
	case overloaded:
		c.rate += (s.delivered - c.rate) / 2
	case s.survived < 0.75 && c.sendWindow >= policedSendWindow:
		c.paced = true
	}
	c.rate = max(c.rate, MinRate)
	c.planProbe(s, before)
}

// planProbe decides whether to try a higher rate. That is worth it only while there
// is no queue, and while sending faster makes more arrive.
func (c *congestionController) planProbe(s rateSample, before float64) {
	// A path with hardly any buffer drops what exceeds its rate, and shows no queue. If the
	// loss goes on while the sender keeps to the rate, it is noise, and no reason to hold back.
	lossy := s.survived < 0.9
	switch {
	case lossy && s.sent > 1.1*c.rate && c.rate < 1.05*before:
		c.hold = holdSamples
	case lossy:
		c.hold = 0
	default:
		c.hold = max(c.hold-1, 0)
	}
	if c.hold > 0 || c.queueDelay >= c.target()/4 || c.calm >= 3 && c.rate < 1.05*before {
		c.calm = 0
	} else {
		c.calm++
	}
}

// onBurst starts a sample at a burst on an idle line. On a half-duplex line, no
// two acks fall within one burst.
func (c *congestionController) onBurst(now time.Time, total uint64, idleCount int) {
	if c.hasAnchor {
		start := sentFrame{sentAt: now, total: total, idleCount: idleCount}
		c.anchor = delivery{start, c.base.arrivalOf(now), c.latest.wireBytes}
	}
}

// A baseDelay is the least one-way delay of the last two periods. The ends' clocks
// differ by an unknown amount, so only the excess over it has a meaning.
type baseDelay struct {
	epoch             time.Time // of this end's clock
	since             time.Time // when the present period began
	present, previous time.Duration
}

func (b *baseDelay) excess(d delivery) time.Duration {
	if b.epoch.IsZero() {
		*b = baseDelay{epoch: d.sentAt, since: d.sentAt, present: math.MaxInt64, previous: math.MaxInt64}
	}
	b.present = min(b.present, d.arrival-d.sentAt.Sub(b.epoch))
	return d.arrival - b.arrivalOf(d.sentAt)
}

// arrivalOf returns when a small frame would arrive if it met no queue.
func (b *baseDelay) arrivalOf(sentAt time.Time) time.Duration {
	return sentAt.Sub(b.epoch) + min(b.present, b.previous)
}

// expire begins a new period if it is time, since routes change and clocks drift.
func (b *baseDelay) expire(now time.Time) bool {
	if now.Sub(b.since) < baseDelayPeriod {
		return false
	}
	b.since = now
	b.previous = b.present
	b.present = math.MaxInt64
	return true
}
