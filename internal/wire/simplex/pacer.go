package simplex

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/sssc/sssc/internal/wire/endpoint"
)

const (
	// datagramOverhead is what UDP, IPv4 and Ethernet add to a datagram. The rate
	// counts it, so that the rate of a network can be given as it stands.
	datagramOverhead = 66

	// datagramBurst is how much time a UDP sender may make up at once. A sleep can
	// last a millisecond too long, so less would fall short of the rate. At
	// 500 Mbit/s, much more would not fit Linux's default receive buffer.
	datagramBurst = 1500 * time.Microsecond
	// streamBurst is the same for other wires, where it is far less than a modem holds.
	streamBurst = 10 * time.Millisecond

	maxBurst = 16 << 20 // bytes, whatever the rate
	maxBatch = 16       // datagrams
)

// A pacer spreads bytes evenly over time.
type pacer struct {
	limiter *rate.Limiter
	rate    int64 // in bytes a second; 0 for no limit
	burst   int   // the most bytes that one wait can be for
}

// newPacer takes the wire's own rate if asked is 0.
func newPacer(wire endpoint.Traits, asked int64) pacer {
	p := pacer{rate: asked}
	switch {
	case wire.Datagrams && asked == 0:
		p.rate = DefaultUDPRate
	case wire.ByteTime > 0:
		// A port would hold us to its rate, but many USB devices and all
		// pseudo-terminals take bytes at once, whatever they lead to.
		if portRate := int64(time.Second / wire.ByteTime); asked == 0 || asked > portRate {
			p.rate = portRate
		}
	case asked == 0:
		return pacer{limiter: rate.NewLimiter(rate.Inf, 0), burst: maxBurst}
	}
	if wire.Datagrams {
		p.burst = max(p.bytesIn(datagramBurst), MaxDatagram+datagramOverhead)
	} else {
		p.burst = max(p.bytesIn(streamBurst), 1)
	}
	p.limiter = rate.NewLimiter(rate.Limit(p.rate), p.burst)
	return p
}

func (p pacer) bytesIn(d time.Duration) int { return int(min(float64(p.rate)*d.Seconds(), maxBurst)) }

// batch returns how many of the datagrams may go together, and their cost in bytes.
func (p pacer) batch(datagrams [][]byte) (n, cost int) {
	for n < min(len(datagrams), maxBatch) && cost+len(datagrams[n])+datagramOverhead <= p.burst {
		cost += len(datagrams[n]) + datagramOverhead
		n++
	}
	return n, cost
}

func (p pacer) wait(ctx context.Context, bytes int) error { return p.limiter.WaitN(ctx, bytes) }
