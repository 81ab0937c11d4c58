package recovery

import (
	"time"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
)

const (
	// frameTime is how long a frame should hold the line at most, unless that would
	// leave it shorter than efficientFrame.
	frameTime      = 180 * time.Millisecond
	efficientFrame = 512
)

// A Line is what is known of a line before anything has been measured.
type Line struct {
	// Tick is the unit of the link's time-outs, which is longer on a slow line.
	Tick time.Duration
	// Rate is what the port and the user's ceiling allow, or 0 if neither is known.
	Rate float64
	// Reorders says that a frame may overtake an earlier one, as datagrams do.
	Reorders bool
}

// A Sender follows the frames that go to one run of the peer.
type Sender struct {
	line       Line
	history    sentHistory
	rtt        rttStats
	congestion congestionController
	sizer      frameSizer

	activeAt   time.Time // of the latest data or probe sent, or ack of a new frame
	resentLast bool      // the latest data was a repair
	probes     int       // sent since the latest data
}

// NewSender returns a Sender that has sent nothing yet.
func NewSender(line Line) *Sender {
	return &Sender{line: line, congestion: newCongestionController(line.Tick, line.Rate), sizer: newFrameSizer()}
}

// OnFrameSent records a frame, and the plaintext that it holds, which may be none.
func (s *Sender) OnFrameSent(now time.Time, position frame.Position, data reorder.Range, wireSize int) {
	s.history.add(sentFrame{position: position, data: data, size: wireSize, sentAt: now})
	s.congestion.pacer.OnSent(now, wireSize, s.congestion.pacingRate(&s.rtt))
}

// CountLastFrame counts the frame that was just recorded against the send window, though it
// holds no plaintext that could be sent again. That is for datagrams beside the stream.
func (s *Sender) CountLastFrame() { s.history.countLast() }

// BeginData is called before frames of data are sealed. They repair a loss if HasLost.
func (s *Sender) BeginData(now time.Time) {
	s.activeAt = now
	s.probes = 0
	s.resentLast = s.HasLost()
}

// BeginBurst is called before the first data of a turn on a half-duplex line.
func (s *Sender) BeginBurst(now time.Time) {
	if len(s.history.inFlight) == 0 {
		s.congestion.onBurst(now, s.history.total, s.history.idleCount)
	}
}

// OnIdle notes that the line has had to wait for data. A rate that is measured across such
// a pause is the writer's or the reader's, and must not be taken for the line's.
func (s *Sender) OnIdle() { s.history.idleCount++ }

// OnNewSession takes every frame out of flight, since a new session has positions of its
// own. The next Ack shows which of them have arrived.
func (s *Sender) OnNewSession() { s.history.passAll() }

// OnAck takes an acknowledgement. If resends is false, no plaintext is ever counted as lost.
func (s *Sender) OnAck(now time.Time, a *Ack, resends bool) {
	inFlight := s.history.bytesInFlight
	if f, ok := s.history.passUpTo(a.Latest); ok {
		s.rtt.update(now.Sub(f.sentAt) - a.Delay)
		s.congestion.onAck(now, delivery{f, a.Arrival, a.WireBytes}, inFlight, &s.rtt)
		s.activeAt = now
	}
	if !resends {
		s.history.undecided = s.history.undecided[:0]
		return
	}
	sentBy := now
	if s.line.Reorders {
		sentBy = now.Add(-s.rtt.reorderTimeout())
	}
	s.history.decide(a, sentBy, &s.sizer)
}

// AwaitsAck reports whether the fate of any data is unknown.
func (s *Sender) AwaitsAck() bool { return s.history.awaitsAck() }

// HasLost reports whether any plaintext must be sent again.
func (s *Sender) HasLost() bool { return s.history.lost.Len() > 0 }

// FirstLost returns the first range of plaintext that must be sent again, while HasLost.
func (s *Sender) FirstLost() reorder.Range { return s.history.lost.Ranges()[0] }

// ForgetLostBefore notes that the plaintext before an offset has arrived, or has just been
// sent again.
func (s *Sender) ForgetLostBefore(offset uint64) { s.history.lost.DropBefore(offset) }

// RoundTrip returns the smoothed round trip, or 0 before one has been measured.
func (s *Sender) RoundTrip() time.Duration { return s.rtt.smoothed }

// ReplyTimeout returns how long a prompt reply may take.
func (s *Sender) ReplyTimeout() time.Duration { return s.rtt.timeout() }

// Paced reports whether slow start is over, and so the line's rate has been measured.
func (s *Sender) Paced() bool { return s.congestion.paced }

// Rate returns what the line seems to carry, or 0 if that is unknown.
func (s *Sender) Rate() float64 {
	switch {
	case s.congestion.paced:
		return s.congestion.rate
	case s.line.Rate > 0:
		return max(s.congestion.rate, s.line.Rate)
	}
	return 0
}

// SendWindow returns how many wire bytes may be in flight during slow start.
func (s *Sender) SendWindow() int { return s.congestion.sendWindow }

// WindowLeft returns how many more wire bytes may be in flight, in frames with this much
// plaintext. maxFrames is how many frames the peer allows.
func (s *Sender) WindowLeft(frameSize, maxFrames int) int {
	wireSize := frameSize + frame.TrailerSize
	bytes := s.congestion.limit(&s.rtt, wireSize) - s.history.bytesInFlight
	frames := min(maxFrames, MaxFramesInFlight) - max(s.history.dataInFlight, len(s.history.undecided)/2)
	return min(bytes, min(frames, MaxBurst/wireSize+1)*wireSize)
}

// NextSendAt returns when the pace allows the next frame of data.
func (s *Sender) NextSendAt() time.Time { return s.congestion.pacer.Next() }

// Budget returns how many bytes the pace allows at once. A frame may always go whole.
func (s *Sender) Budget(now time.Time) int {
	return s.congestion.pacer.Budget(now, s.congestion.pacingRate(&s.rtt))
}

// BestFrame returns the plaintext in a frame that gets the most across, given how often the
// line has damaged the latest frames.
func (s *Sender) BestFrame() int { return s.sizer.best() }

// LongestFrame returns the most plaintext that a frame should hold, given the line's rate
// and the present length of a tick.
func (s *Sender) LongestFrame(tick time.Duration) int {
	size := maxAdaptiveFrame
	if !s.congestion.paced {
		// Several frames must fit the send window, which on a slow line starts small.
		space := max(s.congestion.sendWindow, int(min(s.history.total, initialSendWindow)))
		size = min(size, max(space/4-frame.TrailerSize, 2*minAdaptiveFrame))
	}
	if rate := s.Rate(); rate > 0 {
		efficient := min(efficientFrame, BytesIn(2*tick, rate))
		size = min(size, max(BytesIn(frameTime, rate), efficient, minAdaptiveFrame))
	}
	return size
}

// AckDelay returns how long the ack for a little data may wait. On a slow line that saves
// a large share of the wire. On a fast one it would only put off the repair of a loss.
func (s *Sender) AckDelay() time.Duration {
	if s.IsSlow() {
		return s.line.Tick
	}
	return min(max(minAckDelay, s.rtt.smoothed/2), s.line.Tick)
}

// SlowRate is the highest rate of a line that counts as slow. On such a line, the overhead
// of frames and acks is worth a little delay to save.
const SlowRate = 100_000

// IsSlow reports whether the line is known to carry no more than SlowRate.
func (s *Sender) IsSlow() bool {
	rate := s.Rate()
	return rate > 0 && rate <= SlowRate
}

// ProbeAt returns when to ask for an ack that is overdue. hasData says that more plaintext
// waits to be sent, and inputEnded that no more will come.
func (s *Sender) ProbeAt(frameSize int, hasData, inputEnded bool) time.Time {
	// The last frames of an input or of a repair are probed at once, since no later frame
	// will show the peer that they are missing.
	if s.probes == 0 && !hasData && (s.resentLast || inputEnded) {
		return s.activeAt
	}
	wait := s.rtt.timeout()
	if rate := s.Rate(); rate > 0 {
		wait += TimeFor(min(s.history.bytesInFlight, 2*frameSize), rate)
	}
	if s.history.dataInFlight > 0 && s.history.bytesInFlight < 2*ackBytes && s.probes == 0 {
		wait += s.AckDelay() // The peer may hold back its ack for so little data.
	}
	doublings := min(max(s.probes-1, 0), 10)
	return s.activeAt.Add(wait << doublings)
}

// OnProbeSent notes that an ack has been asked for.
func (s *Sender) OnProbeSent(now time.Time) {
	s.probes++
	s.activeAt = now
}
