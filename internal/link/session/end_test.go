package session

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/recovery"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/testutil/streamtest"
)

var udp = Config{Wire: Wire{Datagrams: true}}

// send gives side 0 a file, and returns how long side 1 took to get it whole.
func (n *network) send(t *testing.T, size int) time.Duration {
	t.Helper()
	file, begin, receiver := streamtest.Bytes(streamtest.Rand(t), size), n.now, n.ends[1]
	n.input[0] = file
	receiver.received = nil
	n.runUntil(10*time.Minute, func() bool { return len(receiver.received) >= size })
	if !bytes.Equal(receiver.received, file) {
		t.Fatalf("%d of %d bytes arrived, or wrong ones; %+v", len(receiver.received), size, receiver.Stats())
	}
	return n.now.Sub(begin)
}

// A bottleneck is a router before a slow hop, from side 0 to side 1.
type bottleneck struct {
	rate          float64
	delay, queue  time.Duration // each way; the most that may wait
	loss          float64       // at random, both ways
	jitter        time.Duration // which reorders
	busyUntil     time.Time
	sent, dropped int
	longestQueue  time.Duration
}

func (b *bottleneck) install(n *network, r *rand.Rand) {
	n.carry = func(from int, wire []byte) (time.Time, bool) {
		leaves := n.now
		if from == 0 {
			b.sent++
			waits := b.busyUntil.Sub(n.now)
			if waits > b.queue {
				b.dropped++
				return leaves, false
			}
			b.longestQueue = max(b.longestQueue, waits)
			b.busyUntil = later(b.busyUntil, n.now).Add(recovery.TimeFor(len(wire), b.rate))
			leaves = b.busyUntil
		}
		return leaves.Add(b.delay + time.Duration(r.Float64()*float64(b.jitter))), r.Float64() >= b.loss
	}
}

func TestASenderFindsThePaceOfAUDPPath(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		path  bottleneck
		reach float64
	}{
		"a deep buffer":     {bottleneck{rate: 125_000, delay: 20 * ms, queue: 2 * time.Second}, 0.85},
		"a shallow buffer":  {bottleneck{rate: 125_000, delay: 20 * ms, queue: 40 * ms}, 0.85},
		"hardly any buffer": {bottleneck{rate: 500_000, delay: 10 * ms, queue: 5 * ms}, 0.7},
		"random loss":       {bottleneck{rate: 125_000, delay: 20 * ms, queue: 200 * ms, loss: 0.05}, 0.75},
		"heavy loss":        {bottleneck{rate: 125_000, delay: 20 * ms, queue: 200 * ms, loss: 0.3}, 0.3},
		"jitter":            {bottleneck{rate: 125_000, delay: 20 * ms, queue: 200 * ms, jitter: 15 * ms}, 0.7},
		"a long way":        {bottleneck{rate: 60_000, delay: 300 * ms, queue: time.Second}, 0.65},
		"32 kbit":           {bottleneck{rate: 4000, delay: 50 * ms, queue: 2 * time.Second}, 0.75},
	} {
		t.Run(name, func(t *testing.T) {
			n, path := newNetwork(t, udp, udp), c.path
			path.install(n, streamtest.Rand(t))
			size := int(15 * path.rate)
			share := float64(size) / n.send(t, size).Seconds() / path.rate
			t.Logf("%.2f of the rate; %d of %d datagrams dropped; a queue of %v at most", share, path.dropped, path.sent, path.longestQueue)
			if share < c.reach || path.dropped > path.sent/8 || path.longestQueue > time.Second {
				t.Errorf("want %.2f, few drops and a short queue", c.reach)
			}
		})
	}
}

func TestASenderFollowsALineWhoseRateChanges(t *testing.T) {
	n := newNetwork(t, udp, udp)
	path := bottleneck{delay: 20 * time.Millisecond, queue: 500 * time.Millisecond}
	path.install(n, streamtest.Rand(t))
	for _, rate := range []float64{200_000, 20_000, 400_000} {
		path.rate = rate
		path.sent, path.dropped = 0, 0
		size := int(10 * rate)
		share := float64(size) / n.send(t, size).Seconds() / rate
		t.Logf("%.2f of %.0f; %d of %d dropped", share, rate, path.dropped, path.sent)
		if share < 0.6 || path.dropped > path.sent/3 {
			t.Error("want 0.6, and few drops")
		}
	}
}

// Linux charges a socket for each datagram, however short.
func TestSmallFramesDoNotOverrunTheReceiversSocket(t *testing.T) {
	config := udp
	config.Frame = 64
	n := newNetwork(t, config, udp)
	waiting, most := 0, 0
	n.carry = func(from int, _ []byte) (time.Time, bool) {
		// The receiver reads only every 20 ms.
		wakes := n.now.Truncate(20 * time.Millisecond).Add(20 * time.Millisecond)
		if from == 0 {
			waiting = 1 + len(slices.DeleteFunc(slices.Clone(n.arrivals), func(a arrival) bool { return a.to == 0 }))
			most = max(most, waiting)
		}
		return wakes, true
	}
	n.send(t, 200_000)
	if most*datagramCharge > usualSocketBuffer*3/4 || most < 30 {
		t.Errorf("up to %d datagrams waited in the socket", most)
	}
}

func TestNoPositionIsUsedTwice(t *testing.T) {
	for _, key := range []*keys.Key{testKey, keys.Must(keys.Generate(keys.AES, 8))} {
		config := udp
		config.Key = key
		n, r := newNetwork(t, config, config), streamtest.Rand(t)
		type use struct {
			frame.ID
			frame.Position
		}
		used, resent := map[use]bool{}, 0
		n.carry = func(from int, wire []byte) (time.Time, bool) {
			if h, ok := open(key, n.ends[from], n.ends[1-from], wire); ok {
				if used[use{h.Stream, h.Position}] {
					t.Fatalf("%+v is sealed twice", h)
				}
				used[use{h.Stream, h.Position}] = true
				if kindOf(h) == kindResent {
					resent++
				}
			}
			isOutage := n.now.After(at(200)) && n.now.Before(at(5000))
			return n.now.Add(10 * time.Millisecond), !isOutage && r.IntN(10) > 0
		}
		n.send(t, 300_000)
		if resent == 0 {
			t.Error("nothing was sent again")
		}
	}
}

// open returns the header of a datagram that is one whole frame from one run to another.
func open(key *keys.Key, from, to *testEnd, datagram []byte) (frame.Header, bool) {
	frames := keys.Must(codec.New(key, sealedFormat))
	for serial := range to.sealed.serial {
		id := to.config.Run.id(serial)
		scanner := frames.NewScanner(frame.ScanOptions{Binding: func(h frame.Header) []byte {
			if kindOf(h) == kindHello {
				return nil
			}
			if kindOf(h) != kindAnswer {
				return from.sealed.session.keys.send
			}
			return id[:]
		}})
		scanner.Feed(datagram)
		if f, ok := scanner.Next(); ok {
			return f.Header, frames.WireSize(f.Length, f.Flags) == len(datagram)
		}
	}
	return frame.Header{}, false
}

func TestADatagramFitsTheMTUAndStandsAlone(t *testing.T) {
	for _, key := range []*keys.Key{
		testKey, keys.Must(keys.Generate(keys.AES, 1)), keys.Must(keys.Generate(keys.AES, 8)), keys.Must(keys.Generate(keys.AES, 32)),
	} {
		config := udp
		config.Key = key
		n, r := newNetwork(t, config, config), streamtest.Rand(t)
		n.carry = func(from int, wire []byte) (time.Time, bool) {
			if _, ok := open(key, n.ends[from], n.ends[1-from], wire); !ok || len(wire)+40+8 > 1280 {
				t.Fatalf("a datagram of %d bytes is too long, or no frame by itself", len(wire))
			}
			return n.now.Add(time.Millisecond), r.IntN(8) > 0
		}
		n.send(t, 100_001)
	}
}

// An end that is still sending its hello gets the peer's hello and answer at once.
func TestCrossedHandshakesAgreeOnOneSession(t *testing.T) {
	e, frames := newTestEnd(t, Config{}), keys.Must(codec.New(testKey, sealedFormat))
	e.flush()
	id, peer := e.config.Run.id(0), frames.NewSealer(NewRunID().id(0))
	wire, _, _ := peer.Seal(nil, nil, kindHello, nil)
	wire, _, _ = peer.Seal(wire, nil, kindAnswer, id[:])
	e.Receive(e.path, wire, netip.AddrPort{})

	peerID := peer.ID()
	scanner := frames.NewScanner(frame.ScanOptions{Binding: func(frame.Header) []byte { return peerID[:] }})
	scanner.Feed(slices.Concat(e.flush()...))
	if f, ok := scanner.Next(); !ok || f.Stream != id || kindOf(f.Header) != kindStatus {
		t.Errorf("the first frame for the peer is %+v; want a status under the id that it answered", f.Header)
	}
}

func TestTheBindingCallbackChangesNothing(t *testing.T) {
	n := newNetwork(t, Config{}, Config{})
	n.run(time.Second)
	e := n.ends[0].sealed
	e.random = nil
	before, shared, session := *e, *e.core, *e.session
	for _, stream := range []frame.ID{e.session.remote, e.session.local, frame.NewID()} {
		for _, kind := range []frame.Flags{kindData, kindStatus, kindHello, kindAnswer} {
			e.binding(frame.Header{Flags: kind, Stream: stream})
		}
	}
	if !reflect.DeepEqual(before, *e) || !reflect.DeepEqual(shared, *e.core) || !reflect.DeepEqual(session, *e.session) {
		t.Error("an unverified header has changed the end")
	}
}

func TestHellosHaveJitter(t *testing.T) {
	n := newNetwork(t, Config{}, Config{})
	var times [2][]time.Time
	n.carry = func(from int, _ []byte) (time.Time, bool) {
		times[from] = append(times[from], n.now)
		return n.now, false
	}
	n.run(2 * time.Second)
	if slices.Equal(times[0][:5], times[1][:5]) {
		t.Error("two ends that started together say hello together")
	}
}

func TestAListenerKeepsFewPathsAndAlwaysThePeers(t *testing.T) {
	n := newNetwork(t, Config{}, Config{Wire: Wire{Listens: true, Connections: true}})
	n.run(time.Second)
	listener := n.ends[1]
	var strangers []*Path
	for range 3 * MaxPaths {
		strangers = append(strangers, listener.OpenPath(0))
	}
	if open := len(slices.DeleteFunc(strangers, (*Path).Closed)); open != MaxPaths-1 || listener.path.Closed() {
		t.Errorf("%d strangers are open, and the peer's path is closed: %v", open, listener.path.Closed())
	}
	n.run(4 * time.Second)
	if len(listener.paths) != 1 || !listener.Peer().Up {
		t.Errorf("after their silence, %d paths are left", len(listener.paths))
	}
}

// Without the offer in their hellos, two ends speak version 1 of the protocol.
func TestThePeerOfTheFirstReleaseGetsItsFramesAndNoOthers(t *testing.T) {
	defer func(v version) { ownVersion = v }(ownVersion)
	ownVersion = firstVersion
	n, count := newNetwork(t, udp, udp), 0
	n.carry = func(from int, wire []byte) (time.Time, bool) {
		h, _ := open(testKey, n.ends[from], n.ends[1-from], wire)
		if kind := kindOf(h); kind == kindResent || kind == kindBundle || kind == kindStatus && h.Length != statusSize {
			t.Fatalf("it was sent %+v", h)
		}
		if kindOf(h) == kindData {
			count++
		}
		return n.now.Add(10 * time.Millisecond), kindOf(h) != kindData || count != 50
	}
	n.input[0] = make([]byte, 300*MaxDatagramFrame)
	n.run(10 * time.Second)
	sender, receiver := n.ends[0], n.ends[1]
	if s := receiver.Stats(); s.Lost == 0 || s.Lost > MaxDatagramFrame || s.Verified+s.Lost != 300*MaxDatagramFrame {
		t.Errorf("the receiver has %+v", s)
	}
	kinds := ""
	for _, e := range sender.seen {
		kinds += fmt.Sprint(e.Kind, " ")
	}
	if kinds != "no-forward-secrecy no-resend peer-up peer-lost " {
		t.Errorf("the sender's events are %s", kinds)
	}
}

func TestARunThatEndsWithAGapGivesOutNothingAfterIt(t *testing.T) {
	n, count := newNetwork(t, udp, udp), 0
	n.run(time.Second)
	n.carry = func(from int, wire []byte) (time.Time, bool) {
		h, _ := open(testKey, n.ends[from], n.ends[1-from], wire)
		if kindOf(h) == kindData {
			count++
		}
		return n.now.Add(10 * time.Millisecond), kindOf(h) != kindResent && (kindOf(h) != kindData || count != 2)
	}
	n.input[0] = make([]byte, 3000)
	n.run(time.Second)
	n.ends[0].Leave(nil)
	n.run(time.Second)
	receiver := n.ends[1]
	if s := receiver.Stats(); s.Verified == 0 || s.Verified > MaxDatagramFrame || s.Verified+s.Lost != 3000 || !receiver.Peer().Broken {
		t.Errorf("the receiver has %+v", s)
	}
}

// FuzzAKeyHoldersFrames gives an end any frames that verify. It must not crash, nor
// hold more than its receive window.
func FuzzAKeyHoldersFrames(f *testing.F) {
	f.Add(byte(kindResent), uint64(10), []byte("\x00\x00\x00\x00\x00\x00\x00\x05data"))
	f.Add(byte(kindFlows), uint64(1), []byte("\x05\x00\x01a\xff\x00\x01\x09b"))
	f.Add(byte(kindBundle), uint64(0), []byte("\x01a\x00\x09b"))
	f.Add(byte(kindStatus), uint64(1<<63), append(make([]byte, statusSize), "\x01\x7f\x01\x00\x09\x01\x01\x01\xff\x7f\x01\x01"...))
	f.Fuzz(func(t *testing.T, kind byte, offset uint64, payload []byte) {
		config := udp
		config.Channels = kind == byte(kindFlows) || offset%2 == 1
		n := newNetwork(t, config, config)
		n.input[1] = make([]byte, 20_000)
		n.run(70 * time.Millisecond)
		sealer, victim := n.ends[0].sealed.session.sealer, n.ends[1]
		sealer.Resume(offset)
		wire, _, _ := sealer.Seal(nil, payload, frame.Flags(kind), n.ends[0].sealed.session.keys.send)
		victim.Receive(victim.path, wire, netip.AddrPort{})
		if victim.output.size > WideReceiveWindow {
			t.Errorf("it holds %d bytes", victim.output.size)
		}
		n.run(time.Second)
	})
}
