// Package link makes an encrypted, reliable [net.Conn] out of a wire that flips,
// loses and inserts bytes, such as a serial port, a radio modem or UDP.
//
// Both ends need the same key, and are alike: there is no client and no server.
// Either may start first. What the wire damages is sent again, at the pace that the
// wire turns out to have, through an outage of any length. The other end may also
// be the sssc link command.
//
// For telemetry, set [Options.Messages]. Each Write is then one message, which
// arrives whole and fresh, or not at all.
//
// To carry several services over one wire, use a [Mux].
//
// Under an [sssc.AESGCM] key, a link has forward secrecy: a key file that is stolen later
// does not open what was recorded. The handshake is this project's own design, and has had
// no audit.
package link

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/link/channels"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/transport"
)

// MaxMessage is the length of the longest message.
const MaxMessage = 1128

// Options are the settings of a Conn. Nil means the defaults.
type Options struct {
	// Messages makes each Write one message of up to MaxMessage bytes, and each Read
	// return one. Messages come in order and at most once. They are never sent again,
	// and once a peer has been up, one that has waited 0.75 s for the wire is dropped.
	// Both ends must set it.
	Messages bool

	// Rate is the most bytes a second to put on the wire. A Conn finds a wire's pace
	// without it, but give it below 1,000 bytes a second (9,600 baud), so that the
	// handshake does not flood the wire, and wherever small writes should share frames.
	Rate float64

	// HalfDuplex makes the ends take turns, for a wire on which they cannot send at
	// once. Set it at both.
	HalfDuplex bool

	// FEC adds an error-correcting code, for a wire of bytes that flips bits. It takes 16%
	// of the wire, and pays from about one flipped bit in 30,000. Set it at both ends. It
	// is the command's fec=on.
	FEC bool

	// OnEvent, if set, is called from a goroutine of the Conn's, for one event at a time.
	// The link does not wait for it: if thousands of events are waiting, later ones are left
	// out. Close waits until it has had the last one, so it must not call Close itself.
	OnEvent func(Event)
}

// Stats are a Conn's totals, in bytes of plaintext.
type Stats struct {
	Sent     int64 // put on the wire, each counted once
	Resent   int64 // put on the wire again
	Received int64 // returned by Read

	// These count only messages.
	Lost    int64 // the peer's, which did not arrive
	Dropped int64 // this end's, which waited too long for the wire
}

var (
	// ErrReset means that a byte stream has broken for good: the peer was stopped or
	// restarted, or has closed its end before it had all that was written. All that
	// was read before it is whole.
	ErrReset = channels.ErrReset

	// ErrUnconfirmed is what Close returns if some of what was written may not have arrived.
	ErrUnconfirmed = errors.New("link: the peer has not confirmed all that was written")

	// ErrMessageTooLong is what Write returns for a message of over MaxMessage bytes.
	ErrMessageTooLong = fmt.Errorf("link: a message holds at most %d bytes", MaxMessage)
)

// New starts a link on a wire of bytes, and returns at once. The Conn closes the
// wire, whose Close must interrupt its Read.
//
// A connected UDP socket, as from [net.Dial], is used as a wire of datagrams.
//
// The key must be one that both ends hold. A recipient's or an identity's key, as from
// package agekey, is refused.
func New(wire io.ReadWriteCloser, key *sssc.Key, opts *Options) (*Conn, error) {
	w, err := wireOfBytes(wire)
	if err != nil {
		return nil, err
	}
	return start(w, key, opts)
}

// NewPacket starts a link on a wire of datagrams, and returns at once. It sends
// datagrams of up to 1,232 bytes to peer. If peer is nil, it waits for an end that has
// the key, and follows that end to a new address. The Conn closes the wire.
func NewPacket(wire net.PacketConn, peer net.Addr, key *sssc.Key, opts *Options) (*Conn, error) {
	w, err := wireOfPackets(wire, peer)
	if err != nil {
		return nil, err
	}
	return start(w, key, opts)
}

// sessionConfig returns what a Conn and a Mux have in common.
func sessionConfig(w givenWire, key *sssc.Key, opts *Options) (session.Config, error) {
	secret, err := sharedSecret(key)
	if err != nil {
		return session.Config{}, fmt.Errorf("link: %w", err)
	}
	traits := w.traits
	traits.LineCode = opts.FEC
	return session.Config{
		Key:        secret,
		Wire:       traits,
		Run:        session.NewRunID(),
		Resend:     session.ResendOn,
		Rate:       opts.Rate,
		HalfDuplex: opts.HalfDuplex,
	}, nil
}

func start(w givenWire, key *sssc.Key, opts *Options) (*Conn, error) {
	opts = cmp.Or(opts, &Options{})
	config, err := sessionConfig(w, key, opts)
	if err != nil {
		return nil, err
	}
	config.OneStream = !opts.Messages
	if opts.Messages {
		config.Datagrams = true
		config.LongestDatagram = MaxMessage
		config.Resend = session.ResendOff
	}
	t, err := transport.New(config)
	if err != nil {
		return nil, fmt.Errorf("link: %w", err)
	}
	c := &Conn{transport: t, end: t.End, messages: opts.Messages, local: orUnnamed(w.local), remote: orUnnamed(w.remote)}
	c.state = session.Plain{Connection: 1}
	t.Start(c.react, eventHandler(opts.OnEvent))
	t.Go(t.Attach(w.conn, config.Wire, c.onWireEnded))
	return c, nil
}

// unnamed is the address of a wire that has none.
type unnamed struct{}

func (unnamed) Network() string { return "link" }
func (unnamed) String() string  { return "link" }

func orUnnamed(address net.Addr) net.Addr {
	if address == nil {
		return unnamed{}
	}
	return address
}
