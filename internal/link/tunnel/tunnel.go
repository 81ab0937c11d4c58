// Package tunnel carries a plain endpoint over a wire endpoint, as sssc link does.
// The protocol is package session's. This package dials and accepts on both sides,
// pairs the plain connections of the two ends, and decides when the link is over.
//
// Its state shares the transport's mutex, which a method expects to be held unless
// it runs as a goroutine or says otherwise.
package tunnel

import (
	"cmp"
	"context"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/transport"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// A Config describes one end of a tunnel.
type Config struct {
	Key         *keys.Key
	Wire, Plain endpoint.Port // the caller closes them after Run
	// Channels, if there are any, take the place of Plain.
	Channels []Channel

	// These are a session.Config's.
	Bare       bool
	Frame      int
	Rate       float64
	Resend     session.Resend
	HalfDuplex bool

	// Linger is how long the peer may be idle, once this end's input has ended
	// and arrived, before this end stops waiting for more. A negative value
	// means for ever. Zero means DefaultLinger, or PauseLinger amid a pipe of the peer's.
	Linger time.Duration

	// OnEvent, if set, is called for one event at a time. The link does not wait
	// for it. Run does, until its context is done.
	OnEvent func(session.Event)
}

const (
	// DefaultLinger is the default of Config.Linger.
	DefaultLinger = 2 * time.Second
	// PauseLinger takes its place while the peer's input is a pipe that has begun and not
	// ended. It has a limit, since a pipe that has given its reply may stay open for ever.
	PauseLinger = 10 * time.Second
)

// minPlainBuffer is the least that the system's buffer for the input is cut down to.
const minPlainBuffer = 1 << 10

// Check refuses what cannot work between endpoints with these traits. It does not
// use Wire and Plain, so it can come before anything is opened.
func (c Config) Check(wire, plain endpoint.Traits) error { return c.session(wire, plain).Check() }

func (c Config) session(wire, plain endpoint.Traits) session.Config {
	return session.Config{
		Key:        c.Key,
		Wire:       session.Wire{Datagrams: wire.Datagrams, Listens: wire.Listens, Connections: wire.Calls, LineCode: wire.LineCode, ByteTime: wire.ByteTime},
		Bare:       c.Bare,
		Datagrams:  plain.Datagrams,
		OneStream:  plain.Once,
		Frame:      c.Frame,
		Rate:       c.Rate,
		Resend:     c.Resend,
		HalfDuplex: c.HalfDuplex,
	}
}

type tunnel struct {
	Config
	*transport.Transport
	wire  *wireServer
	plain endpoint.Traits

	state session.Plain // what the peer is told
	peer  session.Peer  // as react last saw it

	conn       *connection // nil between connections
	nextWaits  bool        // a listener's next client is waiting
	spoiledRun int         // output from the peer's runs up to this one is for no connection
	buffer     []byte      // for a plain datagram

	idle        idleTimer
	pauseLinger time.Duration // Linger, amid a pipe of the peer's
}

// Run runs one end of a link until ctx is done, standard input has been dealt
// with, or an endpoint that cannot be reopened fails.
func Run(ctx context.Context, config Config) (session.Stats, error) {
	link, err := Start(ctx, config)
	if err != nil {
		return session.Stats{}, err
	}
	return link.Wait()
}

// A Link is a running end. It is safe for concurrent use.
type Link struct {
	transport *transport.Transport
	wait      func() (session.Stats, error)
}

// Start is Run, but returns at once. The caller must call Wait.
func Start(ctx context.Context, config Config) (*Link, error) {
	return startRun(ctx, config, session.NewRunID())
}

func startRun(ctx context.Context, config Config, run session.RunID) (*Link, error) {
	if len(config.Channels) > 0 {
		t, err := newChannelTunnel(config, run)
		if err != nil {
			return nil, err
		}
		return &Link{transport: t.Transport, wait: t.start(ctx)}, nil
	}
	t, err := newTunnel(config, run)
	if err != nil {
		return nil, err
	}
	return &Link{transport: t.Transport, wait: t.start(ctx)}, nil
}

// Wait returns when the link has ended.
func (l *Link) Wait() (session.Stats, error) { return l.wait() }

// Figures returns how the link is doing.
func (l *Link) Figures() (figures session.Figures) {
	l.transport.Locked(func() { figures = l.transport.End.Figures() })
	return figures
}

// ReportStatus makes a Status event at once.
func (l *Link) ReportStatus() { l.transport.Locked(l.transport.End.ReportStatus) }

func newTunnel(config Config, run session.RunID) (*tunnel, error) {
	pauseLinger := cmp.Or(config.Linger, PauseLinger)
	config.Linger = cmp.Or(config.Linger, DefaultLinger)
	plain := config.Plain.Traits()
	protocol := config.session(config.Wire.Traits(), plain)
	protocol.Run = run
	link, err := transport.New(protocol)
	if err != nil {
		return nil, err
	}
	limitBuffer(config.Plain, protocol)
	t := &tunnel{Config: config, Transport: link, plain: plain, spoiledRun: -1, pauseLinger: pauseLinger}
	t.wire = &wireServer{Transport: link, port: config.Wire, traits: protocol.Wire, isBare: config.Bare}
	t.state = session.Plain{Accepts: plain.Calls && plain.Listens, Unfinished: plain.File}
	t.prepareNextConnection()
	t.End.SetPlain(t.state)
	return t, nil
}

// limitBuffer cuts down the system's buffer for a plain endpoint on a slow line. What waits
// there delays whatever is typed next. Linux doubles the limit.
func limitBuffer(plain endpoint.Port, protocol session.Config) {
	if port, ok := plain.(endpoint.BufferLimiter); ok && protocol.SlowRate() > 0 {
		port.LimitBuffer(max(int(protocol.SlowRate()/4), minPlainBuffer))
	}
}

// start starts the goroutines, and returns the function that waits for the link's end.
func (t *tunnel) start(ctx context.Context) (wait func() (session.Stats, error)) {
	serving, wait := supervise(ctx, t.Transport, t.react, t.OnEvent)
	t.Go(func() { t.wire.serve(serving) })
	t.Go(func() { t.servePlain(serving) })
	t.Go(t.writePlain)
	return wait
}

// supervise starts a Transport, and has it leave when ctx is done. It returns the context for
// the endpoints, which outlives ctx by the time that it takes to say goodbye, and the function
// that waits for the link's end.
func supervise(ctx context.Context, t *transport.Transport, react func(), onEvent func(session.Event)) (context.Context, func() (session.Stats, error)) {
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	t.Start(react, onEvent)
	stopWatching := context.AfterFunc(ctx, func() {
		t.Locked(func() {
			t.End.Interrupt(nil)
			react()
		})
	})
	return serving, func() (stats session.Stats, err error) {
		defer stopWatching()
		t.Locked(func() {
			t.Wait(t.End.Closed)
			stats, err = t.End.Stats(), t.End.Err()
		})
		stopServing()
		t.Finish(ctx)
		return stats, err
	}
}

// react brings the plain connection and the exit rules up to date. It follows every
// change but the flow of data.
func (t *tunnel) react() {
	if t.End.Closed() {
		return
	}
	before := t.peer
	t.peer = t.End.Peer()
	t.reportBounces()
	t.followPeer(before)
	t.passOnEnd()
	t.updateIdle(before)
	t.End.SetPlain(t.state)
	t.exitIfDone()
}
