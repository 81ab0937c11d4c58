package session

import (
	"bytes"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/link/recovery"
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
		channels: true, flowOffset: 300,
	}
	sentAck := recovery.Ack{
		Latest: frame.Position{Offset: 900, Count: 2}, Arrival: time.Hour, Delay: time.Millisecond, WireBytes: 5000,
		Received: []reorder.Range{span(0, 150), span(200, 300)}, Extent: 900,
	}
	var gotAck recovery.Ack
	if got, ok := parseStatus(sent.encode(nil, &sentAck), &gotAck, true); !ok || got != sent || !reflect.DeepEqual(gotAck, sentAck) {
		t.Errorf("got %+v and %+v", got, gotAck)
	}
}

func TestAStatusLeavesOutTheRangesThatDoNotFit(t *testing.T) {
	var sent, got recovery.Ack
	for i := range uint64(200) {
		sent.Received = append(sent.Received, span(1000*i, 1000*i+500))
	}
	sent.Extent = 1 << 30
	encoded := status{extended: true}.encode(nil, &sent)
	parseStatus(encoded, &got, false)
	n := len(got.Received)
	if len(encoded) > maxControl || n < 50 || !slices.Equal(got.Received, sent.Received[:n]) || got.Extent > sent.Received[n].From {
		t.Errorf("%d bytes hold %d ranges, up to %d", len(encoded), n, got.Extent)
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

func TestANagleTimerRunsUpNoDebtWhileItIsIgnored(t *testing.T) {
	var n nagleTimer
	for ms := range 1000 {
		n.onFrame(at(ms), true)
	}
	if wait := n.dueAt().Sub(at(999)); wait != shortFrameInterval {
		t.Errorf("the next short frame must wait %v", wait)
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
