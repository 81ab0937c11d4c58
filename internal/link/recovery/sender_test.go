package recovery

import (
	"testing"
	"time"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
)

const (
	testTick  = 250 * time.Millisecond
	testFrame = 200
	testWire  = testFrame + frame.TrailerSize
)

// sendFrame sends the frame with the given number, counted from 0.
func sendFrame(s *Sender, now time.Time, number uint64) {
	s.BeginData(now)
	offset := number * testFrame
	s.OnFrameSent(now, frame.Position{Offset: offset}, span(offset, offset+testFrame), testWire)
}

// The line is a queue before a fixed rate, and the sender always has data.
func TestASenderFindsTheRateOfALineAndKeepsItsQueueShort(t *testing.T) {
	const delay = 50 * time.Millisecond
	for _, rate := range []float64{2000, 11_520, 200_000} {
		s := NewSender(Line{Tick: testTick})
		var arrivals []time.Time // by the frame's number
		var freeAt time.Time
		var longestQueue time.Duration
		acked := 0
		for ms := range 30_000 {
			now := at(ms)
			for acked < len(arrivals) && !arrivals[acked].Add(delay).After(now) {
				end := uint64(acked+1) * testFrame
				s.OnAck(now, &Ack{
					Latest: frame.Position{Offset: end - testFrame}, Arrival: arrivals[acked].Sub(epoch),
					WireBytes: uint64(acked+1) * testWire, Received: []reorder.Range{span(0, end)}, Extent: end,
				}, true)
				acked++
			}
			for s.WindowLeft(testFrame, MaxFramesInFlight) > 0 && !now.Before(s.NextSendAt()) {
				sendFrame(s, now, uint64(len(arrivals)))
				if ms > 10_000 {
					longestQueue = max(longestQueue, freeAt.Sub(now))
				}
				freeAt = later(freeAt, now).Add(TimeFor(testWire, rate))
				arrivals = append(arrivals, freeAt.Add(delay))
			}
		}
		used := float64(acked*testWire) / 30 / rate
		if !s.Paced() || s.Rate() < 0.9*rate || s.Rate() > 1.1*rate || used < 0.9 || longestQueue > testTick+TimeFor(testWire, rate) {
			t.Errorf("at %.0f it found %.0f, used %.2f of the line, and queued %v", rate, s.Rate(), used, longestQueue)
		}
	}
}

func TestAGapIsALossAtOnceUnlessTheLineReorders(t *testing.T) {
	gap := &Ack{Latest: frame.Position{Offset: testFrame}, Received: []reorder.Range{{}, span(testFrame, 2*testFrame)}, Extent: 2 * testFrame}
	for _, c := range []struct{ reorders, resends, lostAtOnce, lostLater bool }{
		{reorders: false, resends: true, lostAtOnce: true, lostLater: true},
		{reorders: true, resends: true, lostAtOnce: false, lostLater: true},
		{reorders: false, resends: false},
	} {
		s := NewSender(Line{Tick: testTick, Reorders: c.reorders})
		sendFrame(s, at(0), 0)
		sendFrame(s, at(0), 1)
		s.OnAck(at(100), gap, c.resends)
		atOnce := s.HasLost()
		s.OnAck(at(130), gap, c.resends)
		if atOnce != c.lostAtOnce || s.HasLost() != c.lostLater || s.AwaitsAck() {
			t.Errorf("%+v: lost at once %v, and later %v", c, atOnce, s.HasLost())
		}
		if s.HasLost() && s.FirstLost() != span(0, testFrame) {
			t.Errorf("%+v: %v is lost", c, s.FirstLost())
		}
	}
}

func TestProbesComeAtDoublingIntervals(t *testing.T) {
	s := NewSender(Line{Tick: testTick})
	s.rtt.update(100 * time.Millisecond)
	sendFrame(s, at(0), 0)
	if got := s.ProbeAt(testFrame, false, true); got != at(0) {
		t.Errorf("the last frame of an input is probed after %v", got.Sub(epoch))
	}
	// The first probe also allows for the 50 ms by which the peer may delay its ack.
	for _, want := range []int{350, 650, 1250, 2450} {
		got := s.ProbeAt(testFrame, false, false)
		if got != at(want) {
			t.Fatalf("a probe is due at %v; want %d ms", got.Sub(epoch), want)
		}
		s.OnProbeSent(got)
	}
}
