package session

import (
	"bytes"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/testutil/streamtest"
)

func span(from, to uint64) reorder.Range { return reorder.Range{From: from, To: to} }

func TestAStatusComesBackAsItWas(t *testing.T) {
	sent := status{
		Plain:  Plain{Input: ConnClosed, Connection: 7, Reset: true},
		acked:  6,
		origin: 1, settled: 100, room: 3, damaged: true,
		extended: true, resends: true, backlog: true, maxFrames: 61, meeting: 4,
	}
	sentAck := ack{frame.Position{Offset: 900, Count: 2}, time.Hour, time.Millisecond, 5000, []reorder.Range{span(0, 150), span(200, 300)}, 900}
	var gotAck ack
	if got, ok := parseStatus(sent.encode(nil, &sentAck), &gotAck); !ok || got != sent || !reflect.DeepEqual(gotAck, sentAck) {
		t.Errorf("got %+v and %+v", got, gotAck)
	}
}

func TestAStatusLeavesOutTheRangesThatDoNotFit(t *testing.T) {
	var sent, got ack
	for i := range uint64(200) {
		sent.received = append(sent.received, span(1000*i, 1000*i+500))
	}
	sent.extent = 1 << 30
	encoded := status{extended: true}.encode(nil, &sent)
	parseStatus(encoded, &got)
	n := len(got.received)
	if len(encoded) > maxControl || n < 50 || !slices.Equal(got.received, sent.received[:n]) || got.extent > sent.received[n].From {
		t.Errorf("%d bytes hold %d ranges, up to %d", len(encoded), n, got.extent)
	}
}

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
	var p pacer
	now := at(0)
	for range 1000 {
		now = later(now, p.next).Add(2 * time.Millisecond)
		p.onSent(now, 100, 10_000)
	}
	if took := now.Sub(at(0)); (took - 10*time.Second).Abs() > 20*time.Millisecond {
		t.Errorf("10 s of sending took %v", took)
	}
	if budget := p.budget(now.Add(time.Hour), 10_000); budget > 100 {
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
	a := &ack{received: []reorder.Range{span(0, 100), span(200, 300), span(400, 500)}, extent: 500}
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
	h.decide(&ack{received: []reorder.Range{span(0, 500)}, extent: 500}, at(9), &sizer)
	if h.lost.Len() > 0 || !h.awaitsAck() {
		t.Errorf("%v is lost", h.lost.Ranges())
	}
}

func TestAnAckTrackerHurriesOnlyWhenItPays(t *testing.T) {
	const spacing, maxDelay = 10 * time.Millisecond, 250 * time.Millisecond
	var a ackTracker
	a.onAckSent(at(0))
	a.onFrame(at(1), 100, 30, true, false)
	if a.pending() || a.latestBytes != 130 {
		t.Errorf("after a status it has %+v", a)
	}
	for i, want := range []time.Time{at(252), at(252), at(10), at(2)} {
		a.onFrame(at(2+i), 150, 0, true, true)
		if got := a.dueAt(spacing, maxDelay, 16); got != want {
			t.Errorf("after %d frames, the ack is due at %v", i+1, got.Sub(epoch))
		}
	}
}

func TestANagleTimerAllowsABurstAndThenAFewFramesASecond(t *testing.T) {
	var g nagleTimer
	var sentAt []int
	for ms := range 1000 {
		g.onWrite()
		if !at(ms).Before(g.dueAt()) {
			g.onFrame(at(ms), true)
			sentAt = append(sentAt, ms)
		}
		g.onPeerData()
		g.onWrite()
	}
	if want := []int{0, 1, 2, 3, 160, 320, 480, 640, 800, 960}; !slices.Equal(sentAt, want) {
		t.Errorf("frames went at %v ms", sentAt)
	}
}

func TestATurnComesBackAfterSilenceAndDespiteEndlessNoise(t *testing.T) {
	const tick = 100 * time.Millisecond
	for lastByte, want := range map[int]int{0: 300, 250: 350, 5000: 899} {
		var line turns
		line.handOver(at(0), at(300))
		ms := 0
		for !line.holding {
			if ms <= lastByte {
				line.onBytes(at(ms), tick)
			}
			ms++
			line.advance(at(ms))
		}
		if ms != want {
			t.Errorf("with bytes until %d ms, the turn is taken at %d", lastByte, ms)
		}
	}
}

func TestASendBufferHoldsWhatItWasGiven(t *testing.T) {
	r := streamtest.Rand(t)
	var b sendBuffer
	var model []byte
	released := 0
	for range 300 {
		room := b.reserve(1 + r.IntN(BulkBatch))
		released += r.IntN(len(model) - released + 1)
		b.release(uint64(released))
		data := streamtest.Bytes(r, r.IntN(len(room)+1)/(1+r.IntN(9)))
		b.commit(copy(room, data))
		model = append(model, data...)
		if r.IntN(10) == 0 {
			model = model[:released+r.IntN(len(model)-released+1)]
			b.truncate(uint64(len(model)))
		}
		for at := released; at < len(model); at += len(b.from(uint64(at))) {
			if !bytes.HasPrefix(model[at:], b.from(uint64(at))) {
				t.Fatalf("the bytes from %d are wrong", at)
			}
		}
	}
	if kept := len(b.blocks) + len(b.spare); kept > 8 {
		t.Errorf("it keeps %d blocks", kept)
	}
}

func TestAReceiveStreamOrdersOverlappingPieces(t *testing.T) {
	r := streamtest.Rand(t)
	data := streamtest.Bytes(r, 5000)
	s := &receiveStream{policy: awaitResend, output: &outputQueue{chunkSize: 700}, events: &eventQueue{now: &epoch}}
	var got []byte
	for len(got) < len(data) {
		from := max(r.IntN(len(data)+100)-100, 0)
		s.accept(epoch, uint64(from), data[from:min(from+1+r.IntN(300), len(data))], 2000)
		if s.early.Len() > 0 && s.early.Ranges()[len(s.early.Ranges())-1].To > s.settled+2000 {
			t.Fatal("it holds bytes beyond the receive window")
		}
		for !s.output.empty() {
			got = append(got, s.output.front()...)
			s.output.consume(len(s.output.front()))
		}
	}
	if !bytes.Equal(got, data) || s.damaged || s.early.Len() > 0 {
		t.Errorf("the output is wrong, or damage is reported: %+v", s.events.events)
	}
}
