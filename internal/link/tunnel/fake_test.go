package tunnel

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/sssc/sssc/channel"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// A fakeWire is a serial line or a UDP path in memory. Under synctest it keeps
// exact time, however loaded the machine is. Over UDP, side 1 listens.
type fakeWire struct {
	traits endpoint.Traits

	mu      sync.Mutex
	jacks   [2]*jack
	tampers [2]tamper // by sending side
	log     [2][]packet
	ports   uint16
}

// A tamper says what arrives in the place of a packet.
type tamper func([]byte) [][]byte

type packet struct {
	data    []byte
	address netip.AddrPort
}

func fakeSerial(baud int) *fakeWire {
	return &fakeWire{traits: endpoint.Traits{ByteTime: 10 * time.Second / time.Duration(baud)}}
}

func fakeUDP() *fakeWire { return &fakeWire{traits: endpoint.Traits{Datagrams: true}} }

var fakeWires = map[string]func() *fakeWire{
	"serial": func() *fakeWire { return fakeSerial(115200) },
	"udp":    fakeUDP,
}

func fakeAddress(port uint16) netip.AddrPort { return netip.AddrPortFrom(netip.IPv6Loopback(), port) }

var stranger = fakeAddress(60000)

// plug takes a side over. Whatever had it is cut off.
func (w *fakeWire) plug(side int) *jack {
	w.mu.Lock()
	defer w.mu.Unlock()
	j := &jack{wire: w, side: side, inbox: make(chan packet, 1<<13), closed: make(chan struct{})}
	if w.traits.Datagrams && side == 0 {
		w.ports++
		j.address = fakeAddress(w.ports)
	}
	w.jacks[side] = j
	return j
}

func (w *fakeWire) unplug(side int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.jacks[side] = nil
}

func (w *fakeWire) tamper(from int, t tamper) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.tampers[from] = t
}

// sentBy returns each Send of a side so far, over all its runs.
func (w *fakeWire) sentBy(side int) []packet {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.log[side])
}

// inject gives a side a packet. Only a listener sees whom it is from.
func (w *fakeWire) inject(to int, data []byte, from netip.AddrPort) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.arrive(to, data, from)
}

func (w *fakeWire) arrive(to int, data []byte, from netip.AddrPort) {
	j := w.jacks[to]
	if j == nil {
		return
	}
	if !j.Traits().Listens {
		from = netip.AddrPort{}
	}
	select {
	case j.inbox <- packet{bytes.Clone(data), from}:
	default:
	}
}

func (w *fakeWire) carry(from *jack, data []byte, to netip.AddrPort) {
	w.mu.Lock()
	defer w.mu.Unlock()
	far := w.jacks[1-from.side]
	if w.jacks[from.side] != from || far == nil || far.address != to {
		return
	}
	arrivals := [][]byte{data}
	if t := w.tampers[from.side]; t != nil {
		arrivals = t(bytes.Clone(data))
	}
	for _, data := range arrivals {
		w.arrive(far.side, data, from.address)
	}
}

func dropAll([]byte) [][]byte { return nil }

func noise(config channel.Config) tamper {
	var out bytes.Buffer
	line := keys.Must(channel.NewWriter(&out, config))
	return func(data []byte) [][]byte {
		out.Reset()
		line.Write(data)
		return [][]byte{out.Bytes()}
	}
}

// A jack is one side of a fakeWire: a Port, and its only Conn.
type jack struct {
	wire    *fakeWire
	side    int
	address netip.AddrPort
	inbox   chan packet
	rest    []byte
	closed  chan struct{}
	once    sync.Once
}

func (j *jack) Connect(context.Context) (endpoint.Conn, error) { return j, nil }

func (j *jack) Traits() endpoint.Traits {
	traits := j.wire.traits
	traits.Listens = traits.Datagrams && j.side == 1
	return traits
}

func (j *jack) Receive(p []byte) (int, netip.AddrPort, error) {
	var from netip.AddrPort
	if len(j.rest) == 0 || j.wire.traits.Datagrams {
		select {
		case next := <-j.inbox:
			j.rest, from = next.data, next.address
		case <-j.closed:
			return 0, from, net.ErrClosed
		}
	}
	n := copy(p, j.rest)
	j.rest = j.rest[n:]
	return n, from, nil
}

func (j *jack) Send(p []byte, to netip.AddrPort) (int, error) {
	w := j.wire
	w.mu.Lock()
	if w.jacks[j.side] == j {
		w.log[j.side] = append(w.log[j.side], packet{bytes.Clone(p), to})
	}
	w.mu.Unlock()
	if w.traits.Datagrams {
		w.carry(j, p, to)
		return len(p), nil
	}
	for piece := range slices.Chunk(p, 200) {
		select {
		case <-time.After(time.Duration(len(piece)) * w.traits.ByteTime):
			w.carry(j, piece, to)
		case <-j.closed:
			return 0, net.ErrClosed
		}
	}
	return len(p), nil
}

func (j *jack) CloseSend() error { return nil }

func (j *jack) Close() error {
	j.once.Do(func() { close(j.closed) })
	return nil
}

func (j *jack) String() string { return "fake" }

// take returns the datagrams that have arrived.
func (j *jack) take() (datagrams [][]byte) {
	for len(j.inbox) > 0 {
		datagrams = append(datagrams, (<-j.inbox).data)
	}
	return datagrams
}

func totalSize(packets []packet) (size int) {
	for _, p := range packets {
		size += len(p.data)
	}
	return size
}

// A keyboard is a standard input. Unlike io.Pipe it holds no mutex while it
// waits, which would stop the fake clock.
type keyboard struct {
	typed  chan []byte
	rest   []byte
	closed chan struct{}
	once   sync.Once
	err    error // what ends it, if not io.EOF
}

func newKeyboard() *keyboard { return &keyboard{typed: make(chan []byte), closed: make(chan struct{})} }

func (k *keyboard) Write(p []byte) (int, error) {
	select {
	case k.typed <- p:
		return len(p), nil
	case <-k.closed:
		return 0, io.ErrClosedPipe
	}
}

func (k *keyboard) Read(p []byte) (int, error) {
	if len(k.rest) == 0 {
		select {
		case k.rest = <-k.typed:
		case <-k.closed:
			return 0, cmp.Or(k.err, io.EOF)
		}
	}
	n := copy(p, k.rest)
	k.rest = k.rest[n:]
	return n, nil
}

func (k *keyboard) Close() { k.once.Do(func() { close(k.closed) }) }
