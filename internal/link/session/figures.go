package session

import "time"

// StatusInterval is the time between two Status events while anything moves. The rates of
// Figures are means over that time.
const StatusInterval = 10 * time.Second

// Figures show how a link is doing.
type Figures struct {
	Up bool
	// SendRate and ReceiveRate are bytes of plaintext a second. Each byte counts once.
	SendRate, ReceiveRate float64
	// RoundTrip is smoothed, and is 0 if it has not been measured.
	RoundTrip time.Duration
	// Resent and Corrected are the totals of Stats.
	Resent, Corrected int64
	// Queued is the input that has been taken, and waits to be sent.
	Queued int64
}

// A rateMeter remembers the totals at each tick of the last StatusInterval.
type rateMeter struct {
	samples    []traffic // the oldest first, and never empty
	lastStatus traffic   // when a Status event was last due

	queuedAbove int // see SetQueuedAbove
}

// traffic is the totals at one time.
type traffic struct {
	at                     time.Time
	sent, received, resent int64
}

func newRateMeter(now time.Time) rateMeter {
	return rateMeter{samples: []traffic{{at: now}}, lastStatus: traffic{at: now}}
}

func (e *End) traffic() traffic {
	return traffic{at: e.now, sent: e.events.stats.Sent, received: *e.outputTotal(), resent: e.events.stats.Resent}
}

// meterTraffic runs at each tick.
func (e *End) meterTraffic() {
	m := &e.meter
	now := e.traffic()
	m.samples = append(m.samples, now)
	for now.at.Sub(m.samples[1].at) >= StatusInterval {
		m.samples = m.samples[1:]
	}
	last := m.lastStatus
	if now.at.Sub(last.at) < StatusInterval {
		return
	}
	m.lastStatus = now
	if now.sent != last.sent || now.received != last.received || now.resent != last.resent {
		e.ReportStatus()
	}
}

// Figures returns how the link is doing.
func (e *End) Figures() Figures {
	peer := e.Peer()
	figures := Figures{
		Up:        peer.Up && !e.Closed(),
		RoundTrip: peer.RoundTrip,
		Resent:    e.events.stats.Resent,
		Corrected: e.events.stats.Corrected,
		Queued:    int64(e.unsent() + e.flows.size() + e.meter.queuedAbove),
	}
	from, to := e.meter.samples[0], e.traffic()
	if seconds := to.at.Sub(from.at).Seconds(); seconds > 0 {
		figures.SendRate = float64(to.sent-from.sent) / seconds
		// The total falls when output turns out not to have been delivered.
		figures.ReceiveRate = float64(max(to.received-from.received, 0)) / seconds
	}
	return figures
}

// SetQueuedAbove says how many bytes wait in a multiplexer, for Figures to count them.
func (e *End) SetQueuedAbove(bytes int) { e.meter.queuedAbove = bytes }

// ReportStatus adds a Status event, whether anything has moved or not.
func (e *End) ReportStatus() { e.Report(Event{Kind: Status, Figures: e.Figures()}) }
