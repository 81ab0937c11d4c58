package session

import (
	"cmp"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
)

var (
	testKey = keys.Must(keys.Generate(keys.AESGCM, 8))
	epoch   = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
)

func at(ms int) time.Time { return epoch.Add(time.Duration(ms) * time.Millisecond) }

// A testEnd is an End with one path, and a reader that takes all of its output.
type testEnd struct {
	*End
	sealed   *sealedLink
	path     *Path
	received []byte
	seen     []Event
}

func newTestEnd(t testing.TB, config Config) *testEnd {
	t.Helper()
	config.Key = cmp.Or(config.Key, testKey)
	config.Run = cmp.Or(config.Run, NewRunID())
	e, err := New(config, epoch)
	if err != nil {
		t.Fatal(err)
	}
	return &testEnd{End: e, sealed: e.protocol.(*sealedLink), path: e.OpenPath(0)}
}

// flush takes the output, and returns each Send that is due.
func (e *testEnd) flush() (sends [][]byte) {
	for e.HasOutput() {
		e.received = append(e.received, e.Output()...)
		e.Consume(len(e.Output()))
	}
	for wire, _, ok := e.Send(e.path, nil); ok; wire, _, ok = e.Send(e.path, nil) {
		sends = append(sends, wire)
		e.Sent(e.path)
	}
	e.seen = e.TakeEvents(e.seen)
	return sends
}

// write gives the end as much of data as it has room for, and returns the rest.
func (e *testEnd) write(data []byte) []byte {
	for len(data) > 0 && e.InputRoom() > 0 {
		n := copy(e.InputBuffer(), data)
		e.AddInput(n)
		data = data[n:]
	}
	return data
}

// A network joins two ends, and jumps from one deadline or arrival to the next.
type network struct {
	ends     [2]*testEnd
	now      time.Time
	arrivals []arrival
	input    [2][]byte

	// carry says when a Send arrives, or that it does not. By default that takes 10 ms.
	carry func(from int, wire []byte) (at time.Time, ok bool)
}

type arrival struct {
	at   time.Time
	to   int
	wire []byte
}

func newNetwork(t testing.TB, a, b Config) *network {
	n := &network{ends: [2]*testEnd{newTestEnd(t, a), newTestEnd(t, b)}, now: epoch}
	n.carry = func(int, []byte) (time.Time, bool) { return n.now.Add(10 * time.Millisecond), true }
	return n
}

// runUntil reports whether done came true within a time.
func (n *network) runUntil(limit time.Duration, done func() bool) bool {
	for end := n.now.Add(limit); n.now.Before(end); {
		next := end
		for side, e := range n.ends {
			e.Advance(n.now)
			n.exchange(side)
		}
		if done() {
			return true
		}
		for _, e := range n.ends {
			next = slices.MinFunc([]time.Time{next, e.Deadline()}, time.Time.Compare)
		}
		if len(n.arrivals) > 0 && n.arrivals[0].at.Before(next) {
			next = n.arrivals[0].at
		}
		n.now = next
		for len(n.arrivals) > 0 && !n.arrivals[0].at.After(n.now) {
			e := n.ends[n.arrivals[0].to]
			e.Advance(n.now)
			e.Receive(e.path, n.arrivals[0].wire, netip.AddrPort{})
			n.arrivals = n.arrivals[1:]
		}
	}
	return false
}

func (n *network) run(length time.Duration) { n.runUntil(length, func() bool { return false }) }

func (n *network) exchange(side int) {
	for e := n.ends[side]; ; {
		n.input[side] = e.write(n.input[side])
		sends := e.flush()
		if len(sends) == 0 {
			return
		}
		for _, wire := range sends {
			if when, ok := n.carry(side, wire); ok {
				i := len(n.arrivals)
				for i > 0 && n.arrivals[i-1].at.After(when) {
					i--
				}
				n.arrivals = slices.Insert(n.arrivals, i, arrival{when, 1 - side, wire})
			}
		}
	}
}
