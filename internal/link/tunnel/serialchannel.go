package tunnel

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/sssc/sssc/internal/link/channels"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// serveSerialPort joins a port to one connection after another. A connection that has ended
// its data still gets the port's output, until the next one comes.
func (t *channelTunnel) serveSerialPort(ctx context.Context, channel int, plain *redialler) {
	port := &plainPort{changed: make(chan struct{})}
	t.Go(func() { t.readSerialPort(ctx, port, plain) })
	pauses := redialler{}
	buffer := make([]byte, minPlainBuffer)
	var previous *channels.Conn
	for {
		conn, err := t.hub.Join(ctx, channel)
		if err != nil {
			return
		}
		begin := time.Now()
		port.setConn(conn)
		if previous != nil {
			previous.Close()
		}
		previous = conn
		readErr, _ := conn.Deliver(buffer, func(data []byte) (int, error) { return port.write(ctx, data) })
		if !errors.Is(readErr, io.EOF) {
			port.setConn(nil)
			conn.Reset()
		}
		pauses.pause(ctx, time.Since(begin))
	}
}

// readSerialPort keeps the port open, and gives what it reads to the present connection.
// While there is none, one read waits here, and the rest in the system's buffer.
func (t *channelTunnel) readSerialPort(ctx context.Context, port *plainPort, plain *redialler) {
	buffer := make([]byte, minPlainBuffer)
	for device := plain.connect(ctx); device != nil; device = plain.connect(ctx) {
		begin := time.Now()
		stop := context.AfterFunc(ctx, func() { device.Close() })
		port.setDevice(device)
		for {
			n, _, err := device.Receive(buffer)
			if n > 0 {
				t.forwardFromPort(ctx, port, buffer[:n])
			}
			if err != nil {
				break
			}
		}
		port.setDevice(nil)
		stop()
		device.Close()
		plain.pause(ctx, time.Since(begin))
	}
}

func (t *channelTunnel) forwardFromPort(ctx context.Context, port *plainPort, data []byte) {
	var conn *channels.Conn
	hasConn := port.await(ctx, func() bool {
		conn = port.conn
		return conn != nil
	})
	if hasConn && t.forward(conn, data) != nil {
		port.dropConn(conn)
	}
}

// A plainPort is a serial port that may be unplugged, and the connection that it is joined to.
type plainPort struct {
	mu      sync.Mutex
	device  endpoint.Conn  // or nil
	conn    *channels.Conn // or nil
	changed chan struct{}  // is closed and replaced with each change
}

func (p *plainPort) change(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	f()
	close(p.changed)
	p.changed = make(chan struct{})
}

func (p *plainPort) setDevice(device endpoint.Conn) { p.change(func() { p.device = device }) }

func (p *plainPort) setConn(conn *channels.Conn) { p.change(func() { p.conn = conn }) }

// dropConn stops giving the port's bytes to a connection that takes no more.
func (p *plainPort) dropConn(conn *channels.Conn) {
	p.change(func() {
		if p.conn == conn {
			p.conn = nil
		}
	})
}

// await waits until ready, which runs under the port's mutex, and reports false if ctx is
// done first.
func (p *plainPort) await(ctx context.Context, ready func() bool) bool {
	for {
		p.mu.Lock()
		isReady, changed := ready(), p.changed
		p.mu.Unlock()
		if isReady {
			return true
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return false
		}
	}
}

// write waits while the port is unplugged.
func (p *plainPort) write(ctx context.Context, data []byte) (int, error) {
	var device endpoint.Conn
	isPlugged := p.await(ctx, func() bool {
		device = p.device
		return device != nil
	})
	if !isPlugged {
		return 0, ctx.Err()
	}
	return device.Send(data, netip.AddrPort{})
}
