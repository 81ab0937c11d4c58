package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/link/channels"
	"github.com/sssc/sssc/internal/link/mux"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/transport"
)

// MaxChannelMessage is the length of the longest message on a channel.
const MaxChannelMessage = 1100

// A Channel is one service of a [Mux]. The two ends pair their channels by name.
type Channel struct {
	// Name has up to 32 letters, digits, - and _.
	Name string
	// Messages makes the channel one flow of messages, as [Options.Messages] does for a Conn.
	// Otherwise it carries any number of connections, which either end may open.
	Messages bool
}

// A Mux is one end of a link with up to 32 named channels. It is safe for concurrent use. The
// other end may be a Mux, or the sssc link command with --plain NAME=ENDPOINT.
//
// Busy connections share the wire equally, and one that has been quiet goes ahead of them.
// One whose reader has stopped holds up no other. When the peer restarts, its connections
// fail with [ErrReset], and the Mux carries on with the new run.
type Mux struct {
	transport *transport.Transport
	hub       *channels.Hub
	channels  []mux.Channel

	// The transport's mutex guards these.
	hasMetPeer, closeCalled bool
}

// NewMux is [New] for a link with channels. [Options.Messages] must not be set.
func NewMux(wire io.ReadWriteCloser, key *sssc.Key, channels []Channel, opts *Options) (*Mux, error) {
	w, err := wireOfBytes(wire)
	if err != nil {
		return nil, err
	}
	return startMux(w, key, channels, opts)
}

// NewPacketMux is [NewPacket] for a link with channels.
func NewPacketMux(wire net.PacketConn, peer net.Addr, key *sssc.Key, channels []Channel, opts *Options) (*Mux, error) {
	w, err := wireOfPackets(wire, peer)
	if err != nil {
		return nil, err
	}
	return startMux(w, key, channels, opts)
}

func startMux(w givenWire, key *sssc.Key, given []Channel, opts *Options) (*Mux, error) {
	opts = cmp.Or(opts, &Options{})
	if opts.Messages {
		return nil, errors.New("link: a Mux does not take Options.Messages: set Messages on each Channel that needs it")
	}
	var list []mux.Channel
	for _, c := range given {
		role := mux.Opens | mux.Accepts
		if c.Messages {
			role = mux.Datagrams
		}
		list = append(list, mux.Channel{Name: c.Name, Role: role})
	}
	if err := mux.Check(list); err != nil {
		return nil, fmt.Errorf("link: %w", err)
	}
	config, err := sessionConfig(w, key, opts)
	if err != nil {
		return nil, err
	}
	config.Channels = true
	t, err := transport.New(config)
	if err != nil {
		return nil, fmt.Errorf("link: %w", err)
	}
	m := &Mux{transport: t, hub: channels.New(t, list), channels: list}
	t.Start(m.react, eventHandler(opts.OnEvent))
	t.Go(m.hub.Pump)
	t.Go(t.Attach(w.conn, config.Wire, m.onWireEnded))
	return m, nil
}

func (m *Mux) react() {
	end := m.transport.End
	m.hasMetPeer = m.hasMetPeer || end.Peer().Up
	m.hub.React()
	// A link that has failed will never give its connections anything more.
	if end.Err() != nil && !end.Closed() && end.MayClose(m.hub.Unread() == 0) {
		m.hub.Close()
	}
}

func (m *Mux) onWireEnded(err error) {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	m.transport.End.Leave(fmt.Errorf("the wire: %w", err))
}

// find returns the index of one of this end's channels.
func (m *Mux) find(name string, messages bool) (int, error) {
	i := mux.Find(m.channels, name)
	switch {
	case i < 0:
		return 0, fmt.Errorf("link: this end has no channel named %q", name)
	case messages && !m.channels[i].Role.Has(mux.Datagrams):
		return 0, fmt.Errorf("link: channel %s carries connections: use Dial or Listen", name)
	case !messages && m.channels[i].Role.Has(mux.Datagrams):
		return 0, fmt.Errorf("link: channel %s carries messages: use Messages", name)
	}
	return i, nil
}

// Dial opens a connection on a channel. It waits for a peer, and while 64 connections are open
// on this channel or 128 on all. It fails if the peer lacks the channel. It does not wait for
// the peer to accept the connection, so that costs no round trip.
//
// The connection's Read returns [io.EOF] only after all of the peer's data. Its Close returns
// at once, and what was written is still sent. It also has a method CloseWrite() error.
func (m *Mux) Dial(ctx context.Context, name string) (net.Conn, error) {
	channel, err := m.find(name, false)
	if err != nil {
		return nil, err
	}
	conn, err := m.hub.Dial(ctx, channel)
	if err != nil {
		return nil, fmt.Errorf("link: %w", err)
	}
	return channelConn{conn, conn}, nil
}

// A channelConn has only the methods of a connection that this package promises.
type channelConn struct {
	net.Conn
	halfCloser
}

type halfCloser interface{ CloseWrite() error }

// Listen returns a listener for the connections that the peer opens on a channel. They wait
// to be accepted whether there is a listener or not.
func (m *Mux) Listen(name string) (net.Listener, error) {
	channel, err := m.find(name, false)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	return &listener{mux: m, channel: channel, open: ctx, cancel: cancel}, nil
}

type listener struct {
	mux     *Mux
	channel int
	open    context.Context // is done after Close
	cancel  context.CancelCauseFunc
}

func (l *listener) Accept() (net.Conn, error) {
	conn, err := l.mux.hub.Accept(l.open, l.channel)
	if err != nil {
		return nil, fmt.Errorf("link: %w", err)
	}
	return channelConn{conn, conn}, nil
}

func (l *listener) Close() error {
	l.cancel(net.ErrClosed)
	return nil
}

func (l *listener) Addr() net.Addr { return channels.Addr(l.mux.channels[l.channel].Name) }

// Messages returns the one flow of a channel of messages. Each Write is one message of up to
// [MaxChannelMessage] bytes, and each Read returns one. They come in order and at most once.
// A Write waits for the first peer. After that, a message that has waited 0.75 s is dropped.
func (m *Mux) Messages(name string) (net.Conn, error) {
	channel, err := m.find(name, true)
	if err != nil {
		return nil, err
	}
	return messageConn{m.hub.Flow(channel)}, nil
}

// A messageConn gives a flow this package's error for a long message.
type messageConn struct{ net.Conn }

func (c messageConn) Write(p []byte) (int, error) {
	if len(p) > MaxChannelMessage {
		return 0, fmt.Errorf("%w, and on a channel %d", ErrMessageTooLong, MaxChannelMessage)
	}
	return c.Conn.Write(p)
}

// Handshake is as [Conn.Handshake].
func (m *Mux) Handshake(ctx context.Context) error {
	defer context.AfterFunc(ctx, m.transport.Wake)()
	m.transport.Lock()
	defer m.transport.Unlock()
	end := m.transport.End
	m.transport.Wait(func() bool { return m.hasMetPeer || m.closeCalled || end.Err() != nil || ctx.Err() != nil })
	switch {
	case m.closeCalled:
		return errClosed
	case m.hasMetPeer:
		return nil
	case end.Err() != nil:
		return fmt.Errorf("link: %w", end.Err())
	}
	return &HandshakeError{Reason: end.Peer().Absence, Err: context.Cause(ctx)}
}

// Status returns how the link is doing.
func (m *Mux) Status() (status Status) {
	m.transport.Locked(func() { status = newStatus(m.transport.End.Figures()) })
	return status
}

// Close waits until the peer has all that was written, tells it that this end is leaving, and
// closes the wire. Connections that are still open are reset. It gives up as [Conn.Close]
// does. It returns [ErrUnconfirmed] if anything that was ever written to a connection may not
// have reached the peer's end of the link.
func (m *Mux) Close() (err error) {
	m.transport.Locked(func() {
		if m.closeCalled {
			err = errClosed
			return
		}
		m.closeCalled = true
		m.hub.Stop(net.ErrClosed)
		if !m.flush() {
			err = ErrUnconfirmed
		}
		end := m.transport.End
		end.Leave(nil)
		m.transport.Wait(func() bool { return end.MayClose(true) || end.Peer().SeesLeaving })
		if !end.Closed() {
			m.hub.Close()
		}
	})
	m.transport.Finish(context.Background())
	return err
}

// flush reports whether the peer has received all that was written to connections.
func (m *Mux) flush() bool {
	end := m.transport.End
	end.Flush()
	m.transport.Wait(func() bool { return m.hub.Flushed() || end.Phase() != session.Flushing || end.FlushHasStalled() })
	return m.hub.Delivered()
}
