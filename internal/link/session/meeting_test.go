package session

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
)

// halfMet returns a network in which side 0 has taken a session from an answer, and the line
// went out before side 1 heard of that. mend brings the line back.
func halfMet(t *testing.T) (n *network, mend func()) {
	listens := Config{Wire: Wire{Datagrams: true, Listens: true}}
	n = newNetwork(t, udp, listens)
	working := n.carry
	n.carry = func(from int, wire []byte) (time.Time, bool) {
		at, _ := working(from, wire)
		return at, n.ends[0].sealed.session == nil
	}
	n.run(time.Second)
	if n.ends[0].sealed.session == nil || n.ends[1].sealed.session != nil {
		t.Fatal("want a session at side 0 only")
	}
	return n, func() { n.carry = working }
}

func (n *network) bothUp() bool { return n.ends[0].Peer().Up && n.ends[1].Peer().Up }

func TestEndsMeetAfterALongOutageThatBeganAmidTheHandshake(t *testing.T) {
	n, mend := halfMet(t)
	n.run(sessionLifetime + time.Minute)
	mend()
	if !n.runUntil(3*time.Second, n.bothUp) {
		t.Error("the ends have not met")
	}
}

func TestEndsMeetAfterRecordedHellosHaveCrowdedOutTheirKeys(t *testing.T) {
	n, mend := halfMet(t)
	listener := n.ends[1]
	for range RememberedHellos {
		listener.Receive(listener.path, newTestEnd(t, udp).flush()[0], netip.AddrPort{})
		n.run(50 * time.Millisecond)
	}
	mend()
	if !n.runUntil(3*time.Second, n.bothUp) {
		t.Error("the ends have not met")
	}
}

// A has another peer for a while, and then B again. B's first status counts datagrams that A
// had received before it forgot B.
func TestAnEndThatMeetsAPeerAgainCountsOnlyItsNewDatagrams(t *testing.T) {
	config := udp
	config.Channels = true
	n := newNetwork(t, config, config)
	n.run(time.Second)
	a, b := n.ends[0], n.ends[1]
	b.AddFlowDatagram(0, make([]byte, 100))
	n.run(time.Second)
	n.ends[1] = newTestEnd(t, config)
	n.run(5 * time.Second)
	for ms := 2000; ms < 7000; ms += 250 {
		b.Advance(at(ms))
	}
	n.ends[1] = b
	n.arrivals = nil
	n.run(10 * time.Second)
	if lost := a.Stats().Lost; lost != 0 || !n.bothUp() {
		t.Fatalf("%d bytes count as lost, after %v", lost, a.eventKinds())
	}

	b.AddFlowDatagram(0, make([]byte, 30))
	b.flush() // This is lost.
	n.run(time.Second)
	if lost := a.Stats().Lost; lost != 30 || !slices.Contains(a.eventKinds(), Lost) {
		t.Errorf("%d bytes count as lost, and not 30", lost)
	}
}

func TestASessionThatRunsOutOfCountsGivesWayToANewOne(t *testing.T) {
	defer func(count uint32) { lastCount = count }(lastCount)
	lastCount = 300
	for _, key := range []*keys.Key{testKey, keys.Must(keys.Generate(keys.AES, 8))} {
		n := newNetwork(t, Config{Key: key, Channels: true}, Config{Key: key, Channels: true})
		n.run(time.Second)
		sender, receiver := n.ends[0], n.ends[1]
		first := sender.sealed.session
		for range lastCount {
			sender.AddFlowDatagram(0, []byte("reading"))
			n.run(10 * time.Millisecond)
		}
		n.run(time.Second)
		n.send(t, 50_000)
		if sender.sealed.session == first || slices.Contains(receiver.eventKinds(), NewStream) {
			t.Errorf("want a new session with the same run, and got %v", receiver.eventKinds())
		}
	}
}
