package mux

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/streamtest"
)

var services = []Channel{{"ssh", Opens | Accepts}, {"web", Opens | Accepts}, {"mail", Opens | Accepts}}

// pass carries up to size bytes from one end to the other, and returns them.
func pass(t testing.TB, from, to *Mux, size int) []byte {
	t.Helper()
	wire := make([]byte, size)
	wire = wire[:from.Send(wire)]
	if err := to.Receive(wire); err != nil {
		t.Fatal(err)
	}
	return wire
}

func settle(t testing.TB, a, b *Mux) {
	t.Helper()
	for a.WantsToSend() || b.WantsToSend() {
		pass(t, a, b, 4096)
		pass(t, b, a, 4096)
	}
}

func newPair(t testing.TB) (a, b *Mux) {
	a, b = New(services), New(services)
	settle(t, a, b)
	return a, b
}

// connect returns both ends of a new connection on the first channel.
func connect(t testing.TB, a, b *Mux) (near, far *Stream) {
	near = keys.Must(a.Open(0))
	settle(t, a, b)
	return near, b.Accept()
}

func readAll(s *Stream) []byte {
	data := make([]byte, s.Unread())
	return data[:s.Read(data)]
}

// These are the bytes of the example in docs/reference/link-protocol.md. They must never change.
func TestTheFrozenExchange(t *testing.T) {
	client := New([]Channel{{"web", Opens}})
	server := New([]Channel{{"gps", Datagrams}, {"web", Accepts}})
	expect := func(from, to *Mux, want string) {
		t.Helper()
		if got := hex.EncodeToString(pass(t, from, to, 100)); got != strings.ReplaceAll(want, " ", "") {
			t.Fatalf("got %s; want %s", got, want)
		}
	}
	expect(client, server, "000005 0103776562")
	expect(server, client, "00000a 0803677073 0203776562")
	near := keys.Must(client.Open(0))
	near.Write([]byte("hi"))
	near.CloseWrite()
	expect(client, server, "010001 0200026869 040000")
	far := server.Accept()
	request := readAll(far)
	far.Write([]byte("ok"))
	far.CloseWrite()
	far.Close()
	expect(server, client, "0280026f6b 048000 058000")
	reply := readAll(near)
	near.Close()
	expect(client, server, "050000")
	if string(request) != "hi" || string(reply) != "ok" || far.Channel() != 1 {
		t.Errorf("%q on channel %d got %q", request, far.Channel(), reply)
	}
}

func TestConnectionsArriveWholeHoweverTheStreamIsCut(t *testing.T) {
	r := streamtest.Rand(t)
	a, b := newPair(t)
	type flow struct {
		from, to        *Stream
		data, left, got []byte
	}
	var flows []*flow
	for i := range 12 {
		near, far := connect(t, a, b)
		if i%2 == 0 {
			near.Close()
			far.Close()
			near, far = connect(t, b, a)
		}
		flows = append(flows, &flow{from: near, to: far}, &flow{from: far, to: near})
	}
	for _, f := range flows {
		f.data = streamtest.Bytes(r, r.IntN(200_000))
		f.left = f.data
	}
	isOpen := func(f *flow) bool { return !f.to.PeerEnded() || f.to.Unread() > 0 }
	for steps := 0; slices.ContainsFunc(flows, isOpen); steps++ {
		if steps == 1e6 {
			t.Fatal("the connections have stalled")
		}
		f := flows[r.IntN(len(flows))]
		n := min(r.IntN(5000), len(f.left))
		if n > 0 {
			f.from.Write(f.left[:n])
			f.left = f.left[n:]
		}
		if len(f.left) == 0 {
			f.from.CloseWrite()
		}
		buffer := make([]byte, r.IntN(3000))
		f.got = append(f.got, buffer[:f.to.Read(buffer)]...)
		pass(t, a, b, r.IntN(1<<r.IntN(14)))
		pass(t, b, a, r.IntN(1<<r.IntN(14)))
	}
	for i, f := range flows {
		if !bytes.Equal(f.got, f.data) {
			t.Errorf("flow %d has %d of %d bytes, or wrong ones", i, len(f.got), len(f.data))
		}
		f.from.Close()
	}
	settle(t, a, b)
	for _, m := range []*Mux{a, b} {
		if m.streams != [2 * MaxConnections]*Stream{} || m.growth != 0 || m.opened != [MaxChannels]int{} || m.TakeLosses() != (Losses{}) {
			t.Error("something is left over")
		}
	}
}

func TestAQuietConnectionGoesFirstAndBusyOnesShareEqually(t *testing.T) {
	a, b := newPair(t)
	var readers []*Stream
	var writers []*Stream
	for range 17 {
		near, far := connect(t, a, b)
		writers = append(writers, near)
		readers = append(readers, far)
	}
	for _, s := range writers[1:] {
		s.Write(make([]byte, initialWindow))
	}
	pass(t, a, b, 20*quantum)
	for i := range 300 {
		writers[0].Write([]byte("k"))
		pass(t, a, b, 100)
		if readers[0].Unread() != i+1 {
			t.Fatalf("keystroke %d is not among the next 100 bytes", i)
		}
		pass(t, a, b, 500)
	}
	byUnread := func(x, y *Stream) int { return x.Unread() - y.Unread() }
	least, most := slices.MinFunc(readers[1:], byUnread).Unread(), slices.MaxFunc(readers[1:], byUnread).Unread()
	if least == 0 || most-least > quantum {
		t.Errorf("the busy connections have from %d to %d bytes", least, most)
	}
}

// A program that writes a little at a time looks quiet at each write.
func TestManySmallWritesEarnNoMoreThanAFairShare(t *testing.T) {
	a, b := newPair(t)
	bulk, bulkReader := connect(t, a, b)
	eager, eagerReader := connect(t, a, b)
	bulk.Write(make([]byte, initialWindow))
	for range 200 {
		if eager.Unsent() == 0 {
			eager.Write(make([]byte, 100))
		}
		pass(t, a, b, 106)
	}
	if eagerReader.Unread() > bulkReader.Unread()+2*quantum {
		t.Errorf("it got %d bytes through, and the other %d", eagerReader.Unread(), bulkReader.Unread())
	}
}

func TestAStoppedReaderHoldsOneWindowAndNobodyUp(t *testing.T) {
	a, b := newPair(t)
	stuck, stopped := connect(t, a, b)
	near, far := connect(t, a, b)
	stuck.Write(make([]byte, 1<<20))
	near.Write(make([]byte, 8<<20))
	for got := 0; got < 8<<20; {
		settle(t, a, b)
		if far.Unread() == 0 {
			t.Fatalf("the other connection has stalled after %d bytes", got)
		}
		got += len(readAll(far))
	}
	if stopped.Unread() != initialWindow || far.window != maxWindow || a.Queued() != 1<<20-initialWindow {
		t.Errorf("the stopped reader holds %d bytes, and the other's window is %d", stopped.Unread(), far.window)
	}
}

func TestAllWindowsTogetherAreBounded(t *testing.T) {
	a, b := newPair(t)
	total := 0
	for range 8 {
		near, far := connect(t, a, b)
		for range 8 {
			near.Write(make([]byte, near.credit))
			settle(t, a, b)
			readAll(far)
			settle(t, a, b)
		}
		total += near.credit
	}
	if total != 8*initialWindow+growthBudget {
		t.Errorf("the peer may send %d bytes", total)
	}
}

func TestAResetComesAfterTheDataAndStopsTheOtherWay(t *testing.T) {
	a, b := newPair(t)
	near, far := connect(t, a, b)
	near.Write([]byte("last"))
	far.Write(make([]byte, initialWindow+10))
	settle(t, a, b)
	near.Close()
	pass(t, a, b, 100)
	if string(readAll(far)) != "last" || far.PeerEnded() || !far.PeerClosed() {
		t.Error("the other end has not seen the data and then a reset")
	}
	if a.TakeLosses() != (Losses{Unread: initialWindow}) || b.TakeLosses() != (Losses{Unsent: 10}) {
		t.Error("the losses are not counted")
	}
}

func TestAResetReachesAPeerThatNeverReads(t *testing.T) {
	a, b := newPair(t)
	near, far := connect(t, a, b)
	near.Write(make([]byte, initialWindow+10))
	near.CloseWrite()
	near.Reset()
	settle(t, a, b)
	if far.Unread() != initialWindow || far.PeerEnded() || !far.PeerClosed() || a.TakeLosses() != (Losses{Unsent: 10}) {
		t.Errorf("the peer has %d bytes, and has not seen a reset", far.Unread())
	}
}

func TestTwoEndsThatCloseWithDataUnsentDoNotWaitForEachOther(t *testing.T) {
	a, b := newPair(t)
	near, far := connect(t, a, b)
	for _, s := range []*Stream{near, far} {
		s.Write(make([]byte, 10*initialWindow))
		s.Close()
	}
	settle(t, a, b)
	if !near.PeerClosed() || !far.PeerClosed() {
		t.Error("the connection is still open")
	}
}

func TestCutLeavesWhatHasArrived(t *testing.T) {
	a, b := newPair(t)
	near, far := connect(t, a, b)
	near.Write([]byte("whole"))
	near.CloseWrite()
	settle(t, a, b)
	far.Write([]byte("unsent"))
	b.Cut()
	if string(readAll(far)) != "whole" || !far.PeerEnded() || !far.PeerClosed() || b.TakeLosses() != (Losses{Unsent: 6}) {
		t.Error("the data, its end or the loss is missing")
	}
}

func TestOpenIsBoundedAndNamesWhatIsWrong(t *testing.T) {
	a := New([]Channel{{"ssh", Opens}, {"web", Opens}, {"mail", Opens}, {"gone", Opens}, {"gps", Opens}})
	b := New(append([]Channel{{"gps", Datagrams}}, services...))
	expect := func(channel int, want error) {
		t.Helper()
		if _, err := a.Open(channel); err != want {
			t.Fatalf("channel %d gives %v; want %v", channel, err, want)
		}
	}
	expect(0, ErrNoList)
	settle(t, a, b)
	expect(3, ErrMissing)
	expect(4, ErrNotAccepted)
	first := keys.Must(a.Open(0))
	for range MaxPerChannel - 1 {
		expect(0, nil)
	}
	expect(0, ErrBusy)
	for range MaxConnections - MaxPerChannel {
		expect(1, nil)
	}
	expect(2, ErrBusy)

	// A number is free again only when both ends have closed.
	first.Close()
	settle(t, a, b)
	expect(2, ErrBusy)
	b.Accept().Close()
	settle(t, a, b)
	expect(2, nil)
	settle(t, a, b)
}

func TestAPeerThatBreaksTheRulesIsRefused(t *testing.T) {
	const list, open = "000003 030178", "010000"
	for name, wire := range map[string]string{
		"no list":              open,
		"two lists":            list + list,
		"an empty list":        "000000",
		"a long list":          "0000ff7f",
		"a list cut short":     "000003 030578",
		"a bad name":           "000003 03011b",
		"one name twice":       "000006 030178 030178",
		"an unknown kind":      list + open + "090000",
		"an endless number":    list + open + "0300ffffffff",
		"an unknown channel":   list + "010002",
		"a channel for none":   list + "010001",
		"a number in use":      list + open + open,
		"this end's number":    list + "018000",
		"no such connection":   list + "020001",
		"data beyond credit":   list + open + "0200818002",
		"data after the end":   list + open + "040000 020001",
		"data after the close": list + open + "050000 020001",
		"too much credit":      list + open + "030080808001",
	} {
		m := New([]Channel{{"x", Accepts}, {"y", Opens}})
		if err := m.Receive(keys.Must(hex.DecodeString(strings.ReplaceAll(wire, " ", "")))); !errors.Is(err, ErrProtocol) {
			t.Errorf("%s gives %v", name, err)
		}
	}
}

func TestAQueueHoldsWhatABufferDoesInFewChunks(t *testing.T) {
	r := streamtest.Rand(t)
	var q queue
	var model bytes.Buffer
	for range 3000 {
		data := streamtest.Bytes(r, r.IntN(3)*r.IntN(2*chunkSize))
		q.write(data)
		model.Write(data)
		if r.IntN(10) == 0 {
			n := r.IntN(model.Len() + 1)
			q.truncate(n)
			model.Truncate(n)
		}
		got := make([]byte, r.IntN(3)*r.IntN(2*chunkSize))
		if !bytes.Equal(got[:q.read(got)], model.Next(len(got))) || q.length != model.Len() || len(q.chunks) > q.length/chunkSize+2 {
			t.Fatalf("it holds %d bytes in %d chunks; want %d", q.length, len(q.chunks), model.Len())
		}
	}
}

func TestCheckRefusesBadLists(t *testing.T) {
	var many []Channel
	for i := range MaxChannels + 1 {
		many = append(many, Channel{Name: fmt.Sprintf("%032d", i)})
	}
	for _, list := range [][]Channel{nil, many, {{Name: ""}}, {{Name: "a b"}}, {{Name: "é"}}, {{Name: strings.Repeat("a", 33)}}, {{Name: "a"}, {Name: "a"}}} {
		if Check(list) == nil {
			t.Errorf("%v is accepted", list)
		}
	}
	a, b := New(many[1:]), New(services)
	settle(t, a, b)
	if !slices.Equal(b.PeerChannels(), many[1:]) {
		t.Error("the longest list has not arrived")
	}
}

// FuzzReceive gives a Mux any bytes, from a peer that never reads. It must hold no more than
// its windows, and what it has to say must stay bounded too.
func FuzzReceive(f *testing.F) {
	f.Add([]byte("\x01\x00\x00\x02\x00\x02hi\x04\x00\x00\x05\x00\x00\x01\x00\x01"), uint8(3))
	f.Add([]byte("\x02\x80\x01a\x03\x80\xff\x7f\x05\x80\x00"), uint8(0))
	f.Fuzz(func(t *testing.T, wire []byte, step uint8) {
		m, peer := newPair(t)
		own, _ := connect(t, m, peer)
		own.Write(make([]byte, 2*initialWindow))
		for piece := range slices.Chunk(wire, 1+int(step)) {
			if m.Receive(piece) != nil {
				return
			}
			if s := m.Accept(); s != nil && s.number%2 == 0 {
				s.Close()
			}
			if step%2 == 1 {
				m.Send(make([]byte, 100))
			}
		}
		for _, s := range m.streams {
			if s != nil && s.Unread() > s.window {
				t.Errorf("a connection holds %d bytes", s.Unread())
			}
		}
		if len(m.signals) > len(m.streams) || len(m.unaccepted) > MaxConnections {
			t.Errorf("%d signals and %d connections wait", len(m.signals), len(m.unaccepted))
		}
	})
}
