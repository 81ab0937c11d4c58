package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

const (
	// An Endpoint that fails is tried again after a pause, which doubles between these.
	firstRedialPause   = 25 * time.Millisecond
	longestRedialPause = 500 * time.Millisecond

	// maxCallers is how many connections to a listener may be shaking hands at once.
	maxCallers = 32
)

// An Endpoint is a wire that was opened by its address. It gives one [Conn] after
// another, so that a program can carry on when its peer has been restarted.
type Endpoint struct {
	port   endpoint.Port
	isUsed bool // Connect has been called

	// A TCP listener accepts on a goroutine of its own. These are nil for other wires.
	callers       chan endpoint.Conn
	stopAccepting context.CancelFunc
}

// CheckAddress says why an address cannot be the wire of a link, without opening it.
func CheckAddress(address string) error {
	_, err := parseWireAddress(address)
	return err
}

func parseWireAddress(address string) (endpoint.Endpoint, error) {
	e, err := endpoint.Parse(address)
	switch {
	case err != nil:
		return e, err
	case e.IsMulticast():
		return e, fmt.Errorf("%s is a multicast group, from which no reply comes back", e)
	case e.Kind == endpoint.Serial && e.Line.Bits != 8:
		return e, fmt.Errorf("%s: a wire must carry whole bytes; use bits=8", e)
	}
	return e, nil
}

// OpenEndpoint claims a device or an address, so that a mistake shows at once. The
// address is one of these, as for the sssc command's --wire:
//
//	tcp://HOST:PORT or tcp-listen://HOST:PORT
//	udp://HOST:PORT or udp-listen://HOST:PORT
//	serial:DEVICE?baud=115200
//	"-", for standard input and output, which give only one Conn
func OpenEndpoint(ctx context.Context, address string) (*Endpoint, error) {
	parsed, err := parseWireAddress(address)
	if err != nil {
		return nil, err
	}
	port, err := parsed.Open(ctx)
	if err != nil {
		return nil, err
	}
	e := &Endpoint{port: port}
	if parsed.Kind == endpoint.TCPListen {
		accepting, stop := context.WithCancel(context.Background())
		e.callers = make(chan endpoint.Conn)
		e.stopAccepting = stop
		go e.accept(accepting)
	}
	return e, nil
}

// Address returns the endpoint's address, with the port that a listener was given.
func (e *Endpoint) Address() string { return e.port.String() }

// Close frees the device or address. Close the last Conn too.
func (e *Endpoint) Close() error {
	if e.stopAccepting != nil {
		e.stopAccepting()
	}
	return e.port.Close()
}

// Connect waits for a peer that has the key, and returns the link to it. Until ctx ends
// it dials again, or reopens a serial port, whenever that fails. Then it returns a
// [*HandshakeError] that names the likely cause. The end of ctx does not affect a Conn that
// was returned.
//
// Close each Conn before the next call. Unlike one from [New], a Conn on a serial port
// knows its baud rate, and one on TCP fails when the peer has been silent for 3 s, since the
// far end of that connection may be gone for good.
func (e *Endpoint) Connect(ctx context.Context, key *sssc.Key, opts *Options) (*Conn, error) {
	if _, err := sharedSecret(key); err != nil {
		return nil, fmt.Errorf("link: %w", err)
	}
	if e.port.Traits().Once && e.isUsed {
		return nil, errors.New("link: standard input and output carry only one connection")
	}
	e.isUsed = true
	if e.callers != nil {
		return e.answer(ctx, key, opts)
	}
	return e.dial(ctx, key, opts)
}

// dial tries one connection of the wire after another.
func (e *Endpoint) dial(ctx context.Context, key *sssc.Key, opts *Options) (*Conn, error) {
	failure := &HandshakeError{Reason: session.ReasonNothing}
	for pause := firstRedialPause; ctx.Err() == nil; pause = min(2*pause, longestRedialPause) {
		wire, err := e.port.Connect(ctx)
		if err != nil {
			pauseWithin(ctx, pause)
			continue
		}
		conn, err := e.startOn(wire, key, opts)
		if err != nil {
			return nil, err
		}
		err = conn.awaitFirstPeer(ctx)
		if err == nil {
			return conn, nil
		}
		failure.learnFrom(conn)
		conn.Close()
		isFinal := e.port.Traits().Once || errors.Is(err, session.ErrPeerCannotResend)
		if isFinal && ctx.Err() == nil {
			return nil, err
		}
		pauseWithin(ctx, pause)
	}
	failure.Err = ctx.Err()
	return nil, failure
}

func pauseWithin(ctx context.Context, pause time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(pause):
	}
}

// startOn starts a link on one connection of the wire, which it closes if that fails.
func (e *Endpoint) startOn(wire endpoint.Conn, key *sssc.Key, opts *Options) (*Conn, error) {
	traits := e.port.Traits()
	kind := session.Wire{Datagrams: traits.Datagrams, Listens: traits.Listens, Connections: traits.Calls, ByteTime: traits.ByteTime}
	fitted := *cmp.Or(opts, new(Options))
	fitted.FEC = fitted.FEC || traits.LineCode
	conn, err := start(givenWire{conn: wire, traits: kind}, key, &fitted)
	if err != nil {
		wire.Close()
	}
	return conn, err
}

// awaitFirstPeer waits until each end has heard the other. After an error the Conn is of no use.
func (c *Conn) awaitFirstPeer(ctx context.Context) error {
	stop := context.AfterFunc(ctx, func() {
		c.transport.Locked(func() { c.fail(ctx.Err()) })
	})
	c.transport.Lock()
	defer c.transport.Unlock()
	c.transport.Wait(func() bool { return c.peer.Up || c.hasOutput() || c.readErr != nil })
	if !stop() {
		return ctx.Err()
	}
	// A peer may have said all that it had to say, and left, before this goroutine woke.
	if c.peer.Up || c.hasOutput() {
		return nil
	}
	return c.readErr
}

func (e *Endpoint) accept(ctx context.Context) {
	for ctx.Err() == nil {
		wire, err := e.port.Connect(ctx)
		if err != nil {
			pauseWithin(ctx, longestRedialPause)
			continue
		}
		select {
		case e.callers <- wire:
		case <-ctx.Done():
			wire.Close()
		}
	}
}

// answer shakes hands with each caller of a TCP listener, and returns the first that has
// the key. To take them in turn would let one silent stranger keep the peer out.
func (e *Endpoint) answer(ctx context.Context, key *sssc.Key, opts *Options) (*Conn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	peers := make(chan *Conn)
	type caller struct {
		conn   *Conn
		hangUp context.CancelFunc
	}
	var latest []caller // the oldest first
	for {
		select {
		case <-ctx.Done():
			failure := &HandshakeError{Reason: session.ReasonNothing, Err: ctx.Err()}
			for _, c := range latest {
				failure.learnFrom(c.conn)
			}
			return nil, failure
		case conn := <-peers:
			return conn, nil
		case wire := <-e.callers:
			conn, err := e.startOn(wire, key, opts)
			if err != nil {
				return nil, err
			}
			if len(latest) == maxCallers {
				latest[0].hangUp()
				latest = slices.Delete(latest, 0, 1)
			}
			call, hangUp := context.WithCancel(ctx)
			latest = append(latest, caller{conn, hangUp})
			go offerOnceUp(call, conn, peers)
		}
	}
}

// offerOnceUp closes a Conn unless its peer comes up and it is taken.
func offerOnceUp(ctx context.Context, conn *Conn, peers chan<- *Conn) {
	if conn.awaitFirstPeer(ctx) == nil {
		select {
		case peers <- conn:
			return
		case <-ctx.Done():
		}
	}
	conn.Close()
}
