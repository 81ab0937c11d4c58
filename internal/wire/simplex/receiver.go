package simplex

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/internal/wire/linecode"
)

const (
	// QueueSize is the most that a Receiver holds for a busy consumer. It lasts
	// half a second at 500 Mbit/s.
	QueueSize = 32 << 20

	// socketBuffer is what a Receiver asks of the system, for the times when its
	// goroutine cannot run.
	socketBuffer = 16 << 20

	// readSize fits the largest datagram, since another program may be the sender.
	readSize  = 64 << 10
	readBatch = 32 // datagrams
)

// A Receiver reads a wire on a goroutine of its own, and sends nothing back. One
// goroutine may read from it, and any may stop or close it.
type Receiver struct {
	hinter
	port     endpoint.Port
	queue    *queue
	mismatch mismatchWatch

	behindHintAt time.Time

	socketBuffer     int
	stopAccepting    context.CancelFunc
	stop             context.CancelFunc
	finishedWithWire chan struct{}
}

// OpenReceiver opens or dials the endpoint, and joins its multicast group if it
// names one. The end of ctx is a call of Stop.
func OpenReceiver(ctx context.Context, e endpoint.Endpoint) (*Receiver, error) {
	if err := CheckReceiver(e); err != nil {
		return nil, err
	}
	port, err := e.Open(ctx)
	if err != nil {
		return nil, err
	}
	return newReceiver(ctx, port, QueueSize)
}

func newReceiver(ctx context.Context, port endpoint.Port, queueSize int) (*Receiver, error) {
	r := &Receiver{port: port, queue: newQueue(queueSize), finishedWithWire: make(chan struct{})}
	var conn endpoint.Conn
	if traits := port.Traits(); !traits.Listens || !traits.Calls {
		var err error
		conn, err = port.Connect(ctx)
		if err != nil {
			port.Close()
			return nil, err
		}
	}
	if socket, ok := conn.(endpoint.Socket); ok {
		socket.RequestReadBuffer(socketBuffer)
		r.socketBuffer = socket.ReadBuffer()
	}

	ctx, r.stop = context.WithCancel(ctx)
	var accepting context.Context
	accepting, r.stopAccepting = context.WithCancel(ctx)
	// This does not wait for the goroutine, which standard input may hold for ever.
	context.AfterFunc(ctx, func() { r.queue.end(io.EOF) })
	go func() {
		defer close(r.finishedWithWire)
		defer port.Close()
		if conn != nil {
			r.queue.end(r.readConnection(ctx, conn))
		} else {
			r.queue.end(r.readClients(ctx, accepting))
		}
	}()
	return r, nil
}

// readClients joins one connection to the next. One that breaks is a gap like
// any other on the wire.
func (r *Receiver) readClients(ctx, accepting context.Context) error {
	for accepting.Err() == nil {
		conn, err := r.port.Connect(accepting)
		if err == nil {
			r.readConnection(ctx, conn)
		} else if accepting.Err() == nil {
			return err
		}
	}
	return io.EOF
}

// readConnection returns what Read should, which is never nil.
func (r *Receiver) readConnection(ctx context.Context, conn endpoint.Conn) (err error) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if socket, ok := conn.(endpoint.Socket); ok {
		err = r.readDatagrams(socket)
	} else {
		err = r.readStream(ctx, conn)
	}
	if ctx.Err() != nil || errors.Is(err, io.EOF) {
		return io.EOF
	}
	return fmt.Errorf("%s: %w", r, err)
}

func (r *Receiver) readDatagrams(socket endpoint.Socket) error {
	buffers := make([][]byte, readBatch)
	for i := range buffers {
		buffers[i] = make([]byte, readSize)
	}
	for {
		n, err := socket.ReceiveBatch(buffers)
		if err != nil {
			return err
		}
		r.enqueue(buffers[:n]...)
	}
}

func (r *Receiver) readStream(ctx context.Context, conn endpoint.Conn) (err error) {
	buffer := make([]byte, readSize)
	isCoded := r.port.Traits().LineCode
	var decoder linecode.Decoder
	var decoded []byte
	for err == nil && ctx.Err() == nil {
		var n int
		n, _, err = conn.Receive(buffer)
		data := buffer[:n]
		if hint := r.mismatch.check(data, isCoded); hint != "" {
			r.hint(hint)
		}
		if isCoded {
			decoded = decoder.Decode(decoded[:0], data)
			data = decoded
		}
		r.enqueue(data)
	}
	r.queue.write(decoder.Flush(nil))
	return err
}

// enqueue gives a hint before it waits for room, unless the wire then slows its sender
// and so loses nothing, as TCP and a pipe do.
func (r *Receiver) enqueue(pieces ...[]byte) {
	traits := r.port.Traits()
	canLose := !traits.Calls && !traits.Once
	if canLose && !r.queue.hasRoomFor(pieces) && time.Since(r.behindHintAt) >= lossHintPause {
		r.behindHintAt = time.Now()
		r.hint(behindHint)
	}
	r.queue.write(pieces...)
}

// String is the endpoint, with the port number that a listener was given.
func (r *Receiver) String() string { return r.port.String() }

// Read gives the bytes that have arrived, with datagrams joined in the order in
// which they came. Only standard input and a dialled TCP connection end by
// themselves. A failure of the wire comes after all that arrived before it.
func (r *Receiver) Read(p []byte) (int, error) { return r.queue.Read(p) }

// SocketBuffer returns the receive buffer that the system granted, or 0 if the
// wire is not UDP. A small one explains a loss at a high rate.
func (r *Receiver) SocketBuffer() int { return r.socketBuffer }

// FellBehind reports whether the queue has ever been full, and the wire unread.
// On UDP or a serial line, the system may then have dropped what came.
func (r *Receiver) FellBehind() bool { return r.queue.hasStalled() }

// Stop ends the input: Read gives what is queued, and then io.EOF.
func (r *Receiver) Stop() { r.stop() }

// Finish is a Close for a consumer that has all it needs. It first discards the
// rest of a TCP connection, so that a sender with parity yet to write does not
// fail. Stop ends that wait.
func (r *Receiver) Finish() error {
	if r.port.Traits().Calls {
		r.stopAccepting()
		io.Copy(io.Discard, r.queue)
	}
	return r.Close()
}

// Close frees the endpoint, and has any Read return net.ErrClosed.
func (r *Receiver) Close() error {
	r.queue.discard(net.ErrClosed)
	r.stop()
	if !r.port.Traits().Once {
		<-r.finishedWithWire
	}
	return nil
}
