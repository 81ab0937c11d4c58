package recovery

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/testutil/streamtest"
)

var epoch = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

func at(ms int) time.Time { return epoch.Add(time.Duration(ms) * time.Millisecond) }

func span(from, to uint64) reorder.Range { return reorder.Range{From: from, To: to} }

func TestRTTStatsFollowTheRoundTrip(t *testing.T) {
	var r rttStats
	r.update(100 * time.Millisecond)
	if r.timeout() != 300*time.Millisecond {
		t.Errorf("the first timeout is %v", r.timeout())
	}
	for range 100 {
		r.update(time.Second)
	}
	if r.least != 100*time.Millisecond || r.timeout() < time.Second || r.timeout() > 1010*time.Millisecond {
		t.Errorf("got %+v", r)
	}
}

func TestAPacerKeepsItsRateUnderLateTimersAndSavesNothingUp(t *testing.T) {
	var p Pacer
	now := at(0)
	for range 1000 {
		now = later(now, p.next).Add(2 * time.Millisecond)
		p.OnSent(now, 100, 10_000)
	}
	if took := now.Sub(at(0)); (took - 10*time.Second).Abs() > 20*time.Millisecond {
		t.Errorf("10 s of sending took %v", took)
	}
	if budget := p.Budget(now.Add(time.Hour), 10_000); budget > 100 {
		t.Errorf("after an hour, %d bytes may go at once", budget)
	}
}

func TestTheFrameSizeComesNearTheBestForEachErrorRate(t *testing.T) {
	r, s := streamtest.Rand(t), newFrameSizer()
	for _, p := range []float64{1e-5, 8e-4, 8e-5, 4e-3} { // one after the other
		share := func(size int) float64 {
			return float64(size) / float64(size+frame.TrailerSize) * math.Exp(-p*float64(size+frame.TrailerSize))
		}
		best, mean := 0.0, 0.0
		for size := range maxAdaptiveFrame {
			best = max(best, share(size))
		}
		for range 2000 {
			size := s.best() + frame.TrailerSize
			mean += share(s.best()) / 2000
			s.onFrame(size, r.Float64() > math.Exp(-p*float64(size)))
		}
		if mean < 0.95*best {
			t.Errorf("at %g a byte, its frames deliver %.3f, and the best %.3f", p, mean, best)
		}
	}
}

func TestASentHistoryFindsWhatIsLost(t *testing.T) {
	var h sentHistory
	for i := range uint64(6) {
		h.add(sentFrame{position: frame.Position{Offset: 100 * i}, data: span(100*i, 100*i+100), size: 156, sentAt: at(int(i))})
	}
	if f, ok := h.passUpTo(frame.Position{Offset: 400}); !ok || f.total != 5*156 || h.bytesInFlight != 156 {
		t.Fatalf("got %+v, and %d bytes in flight", f, h.bytesInFlight)
	}
	sizer := newFrameSizer()
	a := &Ack{Received: []reorder.Range{span(0, 100), span(200, 300), span(400, 500)}, Extent: 500}
	for _, step := range []struct {
		sentBy int
		lost   []reorder.Range
	}{{0, nil}, {2, []reorder.Range{span(100, 200)}}, {9, []reorder.Range{span(100, 200), span(300, 400)}}} {
		h.decide(a, at(step.sentBy), &sizer)
		if !slices.Equal(h.lost.Ranges(), step.lost) {
			t.Errorf("of what was sent by %d ms, %v is lost", step.sentBy, h.lost.Ranges())
		}
	}

	// What lies beyond an ack's last range is unknown, and what came late is not lost.
	h.passAll()
	h.decide(&Ack{Received: []reorder.Range{span(0, 500)}, Extent: 500}, at(9), &sizer)
	if h.lost.Len() > 0 || !h.awaitsAck() {
		t.Errorf("%v is lost", h.lost.Ranges())
	}
}

func TestAnAckTrackerHurriesOnlyWhenItPays(t *testing.T) {
	const maxDelay = 250 * time.Millisecond
	const busyRate = 100 * ackSpacingBytes // which spaces acks by 10 ms
	var a AckTracker
	a.Acknowledge(new(Ack), epoch, at(0))
	a.OnFrame(at(1), 100, 30, true, false)
	if a.Pending() || a.latestBytes != 130 {
		t.Errorf("after a status it has %+v", a)
	}
	for i, want := range []time.Time{at(252), at(252), at(10), at(2)} {
		a.OnFrame(at(2+i), 150, 0, true, true)
		if got := a.DueAt(busyRate, maxDelay, 16); got != want {
			t.Errorf("after %d frames, the ack is due at %v", i+1, got.Sub(epoch))
		}
	}
}
