package tunnel

import (
	"context"
	"errors"
	"net"

	"github.com/sssc/sssc/internal/link/channels"
	"github.com/sssc/sssc/internal/link/mux"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/transport"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// A Channel is a plain endpoint that the two ends pair by its name. It cannot be standard
// input and output.
type Channel struct {
	Name string
	Port endpoint.Port // the caller closes it after Run
}

func roleOf(plain endpoint.Traits) mux.Role {
	switch {
	case plain.Datagrams:
		return mux.Datagrams
	case plain.Calls && plain.Listens:
		return mux.Opens
	case plain.Calls:
		return mux.Accepts
	}
	return mux.Opens | mux.Accepts | mux.Standing
}

// CheckChannels is Check for a link with channels of these names.
func (c Config) CheckChannels(wire endpoint.Traits, names []string) error {
	list := make([]mux.Channel, len(names))
	for i, name := range names {
		list[i].Name = name
	}
	if err := mux.Check(list); err != nil {
		return err
	}
	return c.channelSession(wire).Check()
}

func (c Config) channelSession(wire endpoint.Traits) session.Config {
	config := c.session(wire, endpoint.Traits{})
	config.Channels = true
	return config
}

// A channelTunnel is a tunnel with named channels. It runs until it is stopped or its wire
// ends, since it has no input that could end. Its goroutines take the mutex only through
// the Hub, and to report.
type channelTunnel struct {
	*transport.Transport
	config     Config
	hub        *channels.Hub
	wire       *wireServer
	copyBuffer int // the bytes that are read from a plain connection at once
}

func newChannelTunnel(config Config, run session.RunID) (*channelTunnel, error) {
	var list []mux.Channel
	for _, c := range config.Channels {
		list = append(list, mux.Channel{Name: c.Name, Role: roleOf(c.Port.Traits())})
	}
	if err := mux.Check(list); err != nil {
		return nil, err
	}
	protocol := config.channelSession(config.Wire.Traits())
	protocol.Run = run
	link, err := transport.New(protocol)
	if err != nil {
		return nil, err
	}
	t := &channelTunnel{Transport: link, config: config, hub: channels.New(link, list), copyBuffer: 16 << 10}
	t.wire = &wireServer{Transport: link, port: config.Wire, traits: protocol.Wire}
	if protocol.SlowRate() > 0 {
		t.copyBuffer = minPlainBuffer
	}
	for _, c := range config.Channels {
		limitBuffer(c.Port, protocol)
	}
	return t, nil
}

func (t *channelTunnel) start(ctx context.Context) (wait func() (session.Stats, error)) {
	serving, wait := supervise(ctx, t.Transport, t.react, t.config.OnEvent)
	t.Go(func() { t.wire.serve(serving) })
	t.Go(t.hub.Pump)
	for i, c := range t.config.Channels {
		t.Go(func() { t.serveChannel(serving, i, c.Port) })
	}
	return wait
}

func (t *channelTunnel) react() {
	if t.wire.isOver {
		t.End.Leave(t.wire.err)
	}
	t.hub.React()
	if !t.End.Closed() && t.End.Phase().IsLeaving() && t.End.MayClose(t.hub.Unread() == 0) {
		t.hub.Close()
	}
}

func (t *channelTunnel) report(event session.Event) { t.Locked(func() { t.End.Report(event) }) }

func (t *channelTunnel) serveChannel(ctx context.Context, channel int, port endpoint.Port) {
	plain := newRedialler(t.Transport, port)
	switch roleOf(port.Traits()) {
	case mux.Datagrams:
		t.serveDatagrams(ctx, t.hub.Flow(channel), plain)
	case mux.Opens:
		t.serveClients(ctx, channel, plain)
	case mux.Accepts:
		t.serveServer(ctx, channel, port)
	default:
		t.serveSerialPort(ctx, channel, plain)
	}
}

// serveClients gives each client of a TCP listener a connection of its own. While it waits
// for the peer, or for a connection to be free, further clients wait in the system's backlog.
func (t *channelTunnel) serveClients(ctx context.Context, channel int, plain *redialler) {
	for client := plain.connect(ctx); client != nil; client = plain.connect(ctx) {
		resetOnClose(client, true)
		conn, err := t.hub.Dial(ctx, channel)
		if err != nil {
			client.Close() // The Hub has reported a channel that the peer lacks.
			continue
		}
		t.Go(func() { t.splice(ctx, client, conn) })
	}
}

// serveServer dials a TCP server once for each connection of the peer's.
func (t *channelTunnel) serveServer(ctx context.Context, channel int, port endpoint.Port) {
	for {
		conn, err := t.hub.Accept(ctx, channel)
		if err != nil {
			return
		}
		server, err := port.Connect(ctx)
		if err != nil {
			t.report(session.Event{Kind: session.Refused, Channel: conn.Channel(), Reason: err.Error()})
			conn.Reset()
			continue
		}
		resetOnClose(server, true)
		t.Go(func() { t.splice(ctx, server, conn) })
	}
}

// forward writes what was read from a plain endpoint to a connection, and reports the bytes
// that the connection did not take.
func (t *channelTunnel) forward(conn net.Conn, data []byte) error {
	n, err := conn.Write(data)
	if err == nil {
		return nil
	}
	name, length := conn.LocalAddr().String(), int64(len(data)-n)
	if errors.Is(err, channels.ErrTooLong) {
		t.report(session.Event{Kind: session.Dropped, Length: length, Channel: name, Reason: session.ReasonTooLong})
	} else {
		t.report(session.Event{Kind: session.Dropped, Length: length, Channel: name})
	}
	return err
}
