package link_test

import (
	"context"
	"errors"
	"io"
	"math"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/link"
)

func handshake(conn *link.Conn) error {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	return conn.Handshake(ctx)
}

func TestHandshakeNamesTheCause(t *testing.T) {
	otherKey := keys.Must(sssc.GenerateKey(sssc.AESGCM, nil))
	deaf := linesim.Config{Faults: [2]linesim.Faults{{LostByte: 1}, {}}}
	for reason, c := range map[string]struct {
		line        linesim.Config
		peerKey     *sssc.Key
		own, peer   link.Options
		explanation string
	}{
		"nothing":    {explanation: "not running"},
		"unreadable": {peerKey: otherKey, explanation: "another key"},
		"one-way":    {line: deaf, peerKey: key, explanation: "does not answer"},
		"slow":       {line: linesim.Config{Baud: 9600, AirBaud: 1200}, peerKey: key, explanation: "Options.Rate"},
		"fec":        {peerKey: key, peer: link.Options{FEC: true}, explanation: "the peer has Options.FEC"},
		"no-fec":     {peerKey: key, own: link.Options{FEC: true}, explanation: "the peer lacks Options.FEC"},
	} {
		t.Run(reason, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				a, b, _ := linesim.Pair(c.line)
				conn := keys.Must(link.New(a, key, &c.own))
				defer conn.Close()
				if c.peerKey != nil {
					defer keys.Must(link.New(b, c.peerKey, &c.peer)).Close()
				}
				err := handshake(conn)
				failure, ok := errors.AsType[*link.HandshakeError](err)
				if !ok || failure.Reason != reason || !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), c.explanation) {
					t.Errorf("got %v", err)
				}
			})
		})
	}
}

func TestHandshakeMayBeTriedAgainUntilThePeerComes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cable := linesim.NewCable(linesim.Clean)
		conn := keys.Must(link.New(cable.Open(linesim.A), key, nil))
		if handshake(conn) == nil {
			t.Error("it has met a peer that is not there")
		}
		peer := keys.Must(link.New(cable.Open(linesim.B), key, nil))
		if err := handshake(conn); err != nil || !conn.Status().Up {
			t.Errorf("got %v, with %+v", err, conn.Status())
		}
		closeBoth(conn, peer)
		if err := handshake(conn); !errors.Is(err, net.ErrClosed) || conn.Status().Up {
			t.Errorf("after Close it gave %v, with %+v", err, conn.Status())
		}
	})
}

func TestHandshakeGivesTheErrorOfALinkThatHasFailed(t *testing.T) {
	a, b := net.Pipe()
	stream, messages := keys.Must(link.New(a, key, nil)), keys.Must(link.New(b, key, &link.Options{Messages: true}))
	defer closeBoth(stream, messages)
	if err := stream.Handshake(t.Context()); !errors.Is(err, session.ErrPeerCannotResend) {
		t.Errorf("got %v", err)
	}
}

func TestStatusEventsComeEvery10SecondsWhileAnythingMoves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const size = 230_000 // about 25 s of the line
		line := linesim.HeavyFlips
		line.Outages = []linesim.Outage{{Start: 2 * time.Second, Length: 50 * time.Millisecond}}
		a, b, _ := linesim.Pair(line)
		var events []link.Event
		begin := time.Now()
		sender := keys.Must(link.New(a, key, &link.Options{FEC: true, OnEvent: func(e link.Event) { events = append(events, e) }}))
		receiver := keys.Must(link.New(b, key, &link.Options{FEC: true}))
		go sender.Write(make([]byte, size))
		io.ReadFull(receiver, make([]byte, size))
		if s := receiver.Status(); s.ReceiveRate < 0.75*line.Capacity() || s.ReceiveRate > line.Capacity() || s.SendRate != 0 {
			t.Errorf("the receiver has %+v", s)
		}
		time.Sleep(time.Minute)
		if s := sender.Status(); s.SendRate != 0 || s.Queued != 0 {
			t.Errorf("an idle sender has %+v", s)
		}
		closeBoth(sender, receiver)

		if events[0].Kind != link.EventPeerUp {
			t.Errorf("the first event is %+v", events[0])
		}
		events = slices.DeleteFunc(events, func(e link.Event) bool { return e.Kind != link.EventStatus })
		sent := 0.0
		for i, e := range events {
			sent += 10 * e.Status.SendRate
			if e.Time.Sub(begin) != time.Duration(i+1)*10*time.Second {
				t.Errorf("event %d came after %v", i, e.Time.Sub(begin))
			}
		}
		if len(events) != 3 || math.Abs(sent-size) > 1 {
			t.Fatalf("%d events account for %.0f bytes", len(events), sent)
		}
		s := events[1].Status
		if !s.Up || s.RoundTrip < 2*line.Delay || s.RoundTrip > time.Second || s.Resent == 0 || s.Corrected == 0 || s.Queued == 0 {
			t.Errorf("in mid-transfer the sender had %+v", s)
		}
	})
}

func TestTheKindsOfEventAreThoseOfTheReport(t *testing.T) {
	for public, internal := range map[link.EventKind]session.EventKind{
		link.EventPeerUp: session.PeerUp, link.EventPeerDown: session.PeerDown, link.EventNoPeer: session.NoPeer,
		link.EventNewStream: session.NewStream, link.EventLost: session.Lost, link.EventDropped: session.Dropped,
		link.EventBitErrors: session.BitErrors, link.EventStatus: session.Status,
		link.EventNoForwardSecrecy: session.NoSecrecy, link.EventNoChannel: session.NoChannel,
	} {
		if string(public) != string(internal) {
			t.Errorf("%s is %s in the report", public, internal)
		}
	}
}
