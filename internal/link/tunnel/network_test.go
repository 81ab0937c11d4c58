package tunnel

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// These tests use real sockets on loopback, and so real time.

func open(t testing.TB, name string) endpoint.Port {
	t.Helper()
	port, err := keys.Must(endpoint.Parse(name)).Open(context.Background())
	if err != nil {
		t.Fatal(err)
	}
	return port
}

// listen returns a listener on a free port, and the endpoint that dials it.
func listen(t testing.TB, network string) (listener endpoint.Port, dial string) {
	listener = open(t, network+"-listen://:0")
	return listener, strings.Replace(listener.String(), "-listen", "", 1)
}

func connect(t testing.TB, dial string) net.Conn {
	t.Helper()
	network, address, _ := strings.Cut(dial, "://")
	conn, err := net.Dial(network, address)
	if err != nil {
		t.Fatal(err)
	}
	conn.SetDeadline(time.Now().Add(patience))
	t.Cleanup(func() { conn.Close() })
	return conn
}

// serve runs a TCP service, and returns the endpoint that dials it.
func serve(t testing.TB, handle func(net.Conn)) (dial string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				handle(conn)
			}()
		}
	}()
	return "tcp://" + listener.Addr().String()
}

// startTunnel puts a link over TCP before a service, and returns its entrance.
func startTunnel(t testing.TB, config Config, service string) (entrance string, near, far *end) {
	var wire string
	config.Wire, wire = listen(t, "tcp")
	config.Plain = open(t, service)
	far = start(t, config)
	config.Wire = open(t, wire)
	config.Plain, entrance = listen(t, "tcp")
	return entrance, start(t, config), far
}

func expectRead(t testing.TB, conn net.Conn, want string) {
	t.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(conn, got); err != nil || string(got) != want {
		t.Fatalf("read %.40q, %v; want %.40q", got, err, want)
	}
}

func TestAFileCrossesTCP(t *testing.T) {
	for name, config := range map[string]Config{
		"default":        {},
		"aes":            {Key: feedbackKey},
		"no resending":   noResend,
		"largest frame":  {Frame: session.MaxFrame},
		"smallest frame": {Frame: session.MinFrame},
		"wlh, unit 32":   {Key: keys.Must(keys.Generate(keys.WLH, 32))},
		"bare":           {Bare: true, Linger: time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			file := randomBytes(t, 2*session.WideReceiveWindow+1)
			if testenv.Quick() && name != "default" {
				file = file[:300_001]
			}
			if config.Frame == session.MinFrame {
				file = file[:100_001]
			}
			var wire string
			config.Wire, wire = listen(t, "tcp")
			receiver := startWith(t, config, nil)
			config.Wire = open(t, wire)
			if startWith(t, config, file).finish(patience).Damaged || receiver.finish(patience).Damaged {
				t.Errorf("damage is reported: %+v", receiver.seen())
			}
			receiver.expectOutput(string(file))
		})
	}
}

func TestDatagramsCrossUDP(t *testing.T) {
	wireListener, wire := listen(t, "udp")
	entrance, dial := listen(t, "udp")
	server := keys.Must(net.ListenPacket("udp", "127.0.0.1:0"))
	defer server.Close()
	server.SetDeadline(time.Now().Add(patience))
	start(t, Config{Wire: wireListener, Plain: open(t, "udp://"+server.LocalAddr().String())})
	start(t, Config{Wire: open(t, wire), Plain: entrance})

	client, buffer := connect(t, dial), make([]byte, 2000)
	for _, size := range []int{1, session.MaxDatagramFrame, 0, 500} {
		sent := randomBytes(t, size)
		client.Write(sent)
		n, from, err := server.ReadFrom(buffer)
		if err != nil || !bytes.Equal(buffer[:n], sent) {
			t.Fatalf("%d bytes came as %d, %v", size, n, err)
		}
		server.WriteTo(sent, from)
		if n, err := client.Read(buffer); err != nil || !bytes.Equal(buffer[:n], sent) {
			t.Fatalf("%d bytes came back as %d, %v", size, n, err)
		}
	}
}

func TestABrokenTCPWireIsRedialled(t *testing.T) {
	t.Parallel()
	listener, wire := listen(t, "tcp")
	relays := make(chan net.Conn, 100)
	relayed := serve(t, func(conn net.Conn) {
		relays <- conn
		relay(conn, wire, session.BulkBatch)
	})
	a, b := start(t, Config{Wire: open(t, relayed)}), start(t, Config{Wire: listener})
	for i, text := range []string{"first", "second", "third"} {
		for _, e := range []*end{a, b} {
			e.within(patience, "new connection", func() bool { return len(e.seen(session.PeerUp)) > i })
		}
		converse(a, b, text, patience)
		(<-relays).Close()
	}
	b.expectNo(session.NewStream, session.Lost)
}

// relay copies both ways without encryption, and without splice, which no
// program that reads the bytes can use.
func relay(near net.Conn, dial string, buffer int) {
	far, err := net.Dial("tcp", strings.TrimPrefix(dial, "tcp://"))
	if err != nil {
		return
	}
	pump := func(to, from net.Conn) {
		io.CopyBuffer(struct{ io.Writer }{to}, struct{ io.Reader }{from}, make([]byte, buffer))
		to.Close()
	}
	go pump(near, far)
	pump(far, near)
}

func TestTheBackoffIsBounded(t *testing.T) {
	simulate(t, "pauses", func(t *testing.T) {
		var r redialler
		var pause time.Duration
		for range 20 {
			begin := time.Now()
			r.pause(t.Context(), 0)
			pause = time.Since(begin)
		}
		if pause < 100*time.Millisecond || pause > resumeWithin/2 {
			t.Errorf("the twentieth pause is %v", pause)
		}
	})
}

func TestAListenerTakesTheNextPeer(t *testing.T) {
	for _, network := range []string{"tcp", "udp"} {
		listener, wire := listen(t, network)
		b := start(t, Config{Wire: listener})
		for _, text := range []string{"first", "second"} {
			a := start(t, Config{Wire: open(t, wire)})
			converse(a, b, text, patience)
			a.interrupt()
			b.await(session.PeerDown, patience)
		}
	}
}

func liveHeap() int64 {
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

func TestStrangersOnATCPListenerGetNothingAndCostLittle(t *testing.T) {
	listener, wire := listen(t, "tcp")
	counted := &countingPort{Port: listener}
	a, b := start(t, Config{Wire: open(t, wire)}), start(t, Config{Wire: counted})
	converse(a, b, "before", patience)

	junk := append(newHello(), randomBytes(t, 256<<10)...)
	heap := liveHeap()
	var strangers []net.Conn
	for range 3 * session.MaxPaths {
		conn := connect(t, wire)
		conn.Write(junk)
		strangers = append(strangers, conn)
	}
	converse(a, b, "after", patience)
	if grown := liveHeap() - heap; grown > 4<<20 {
		t.Errorf("the heap has grown by %d bytes", grown)
	}
	b.within(patience, "last stranger", func() bool { return counted.accepted.Load() > 3*session.MaxPaths })
	b.expectNo(session.PeerDown, session.NewStream)

	b.interrupt()
	for _, conn := range strangers {
		if got, _ := io.ReadAll(conn); len(got) > 0 {
			t.Fatalf("a stranger got %d bytes", len(got))
		}
	}
}

// A countingPort counts the connections that it has given out.
type countingPort struct {
	endpoint.Port
	accepted atomic.Int32
}

func (p *countingPort) Connect(ctx context.Context) (endpoint.Conn, error) {
	defer p.accepted.Add(1)
	return p.Port.Connect(ctx)
}

func TestIdleStrangersDoNotKeepThePeerOut(t *testing.T) {
	listener, wire := listen(t, "tcp")
	b := start(t, Config{Wire: listener})
	for range 2 * session.MaxPaths {
		connect(t, wire)
	}
	converse(start(t, Config{Wire: open(t, wire)}), b, "hello", patience)
}

func TestEachClientGetsAConnectionOfItsOwn(t *testing.T) {
	// The service speaks first, and replies only when the request has ended.
	entrance, near, far := startTunnel(t, Config{}, serve(t, func(conn net.Conn) {
		conn.Write([]byte("banner "))
		request, _ := io.ReadAll(conn)
		conn.Write(request)
	}))
	for i := range 300 { // past the last connection number
		client, request := connect(t, entrance), strings.Repeat("x", i%3*i*100)
		if i%2 == 0 {
			expectRead(t, client, "banner ")
		}
		client.Write([]byte(request))
		client.(*net.TCPConn).CloseWrite()
		if i%2 == 1 {
			request = "banner " + request
		}
		if reply, err := io.ReadAll(client); err != nil || string(reply) != request {
			t.Fatalf("client %d got %d bytes of %d, %v", i, len(reply), len(request), err)
		}
		client.Close()
	}
	if near.interrupt().Damaged || far.interrupt().Damaged {
		t.Errorf("damage is reported: %+v, %+v", near.seen(), far.seen())
	}
}

func TestWhatWasMeantForOneClientDoesNotReachTheNext(t *testing.T) {
	entrance, near, far := startTunnel(t, Config{}, serve(t, func(conn net.Conn) {
		var letter [1]byte
		_, err := conn.Read(letter[:])
		for block := bytes.Repeat(letter[:], 64<<10); err == nil; {
			_, err = conn.Write(block)
		}
	}))
	for _, letter := range []string{"a", "b", "c"} {
		client := connect(t, entrance)
		client.Write([]byte(letter))
		expectRead(t, client, strings.Repeat(letter, 100_000))
		near.within(patience, "backlog", near.hasQueued)
		client.Close()
	}
	near.await(session.Undelivered, patience)
	far.await(session.PeerLost, patience)
}

// A reset is told only once: if a write takes it, a read sees a plain end.
func TestAClientThatResetsEndsItsConnectionWhicheverWayThatShowsFirst(t *testing.T) {
	listener, wire := listen(t, "tcp")
	hungUp := make(chan struct{})
	start(t, Config{Wire: listener, Plain: open(t, serve(t, func(conn net.Conn) {
		defer close(hungUp)
		for {
			if _, err := conn.Write([]byte("feed")); err != nil {
				return
			}
			time.Sleep(time.Millisecond)
		}
	}))})
	plain, entrance := listen(t, "tcp")
	start(t, Config{Wire: open(t, wire), Plain: lateEndPort{plain}})
	client := connect(t, entrance)
	expectRead(t, client, "feed")
	client.Close()
	select {
	case <-hungUp:
	case <-time.After(patience):
		t.Error("the service still feeds a client that is gone")
	}
}

// A lateEndPort's connections show the end of their input only once closed.
type lateEndPort struct{ endpoint.Port }

type lateEndConn struct {
	endpoint.Conn
	closed chan struct{}
}

func (p lateEndPort) Connect(ctx context.Context) (endpoint.Conn, error) {
	conn, err := p.Port.Connect(ctx)
	return lateEndConn{conn, make(chan struct{})}, err
}

func (c lateEndConn) Receive([]byte) (int, netip.AddrPort, error) {
	<-c.closed
	return 0, netip.AddrPort{}, io.EOF
}

func (c lateEndConn) Close() error {
	close(c.closed)
	return c.Conn.Close()
}

func TestANewRunsClientGetsANewConnection(t *testing.T) {
	listener, wire := listen(t, "tcp")
	start(t, Config{Wire: listener, Plain: open(t, serve(t, func(conn net.Conn) {
		conn.Write([]byte("banner"))
		io.Copy(io.Discard, conn)
	}))})
	for range 3 {
		plain, entrance := listen(t, "tcp")
		near := start(t, Config{Wire: open(t, wire), Plain: plain})
		expectRead(t, connect(t, entrance), "banner")
		near.interrupt()
	}
}

func TestARequestOnStandardInputGetsItsReplyFromAService(t *testing.T) {
	t.Parallel()
	listener, wire := listen(t, "tcp")
	start(t, Config{Wire: listener, Plain: open(t, serve(t, func(conn net.Conn) {
		request, _ := io.ReadAll(conn)
		conn.Write(bytes.ToUpper(request))
	}))})
	for _, request := range []string{"first", "second"} {
		client := startWith(t, Config{Wire: open(t, wire), Linger: -1}, []byte(request))
		client.hear(strings.ToUpper(request), patience)
		if client.interrupt().Damaged {
			t.Errorf("damage is reported: %+v", client.seen())
		}
	}
}

func TestAPlainListenerTakesTheNextClient(t *testing.T) {
	t.Run("before standard output", func(t *testing.T) {
		listener, wire := listen(t, "tcp")
		plain, entrance := listen(t, "tcp")
		far := start(t, Config{Wire: listener})
		start(t, Config{Wire: open(t, wire), Plain: plain})
		for _, text := range []string{"first", "second"} {
			client := connect(t, entrance)
			client.Write([]byte(text))
			far.hear(text, patience)
			far.say(text)
			expectRead(t, client, text)
			client.Close()
		}
	})
	t.Run("before a service that never hangs up", func(t *testing.T) {
		entrance, _, _ := startTunnel(t, Config{Linger: time.Millisecond}, serve(t, func(conn net.Conn) {
			conn.Write([]byte("banner"))
			<-t.Context().Done()
		}))
		for range 2 {
			client := connect(t, entrance)
			expectRead(t, client, "banner")
			client.Close()
		}
	})
}

func TestALeftoverOfADeadRunsClientDoesNotReachTheService(t *testing.T) {
	listener, wire := listen(t, "tcp")
	requests, isUp := make(chan string, 10), make(chan struct{})
	service := open(t, serve(t, func(conn net.Conn) {
		request, _ := io.ReadAll(conn)
		requests <- string(request)
	}))
	far := start(t, Config{Wire: listener, Plain: latePort{service, isUp}})
	for i, request := range []string{"stale", "fresh"} {
		plain, entrance := listen(t, "tcp")
		near := start(t, Config{Wire: open(t, wire), Plain: plain})
		client := connect(t, entrance)
		client.Write([]byte(request))
		client.Close()
		if i == 0 {
			far.within(patience, "request", far.hasQueued)
			near.interrupt()
		}
	}
	far.await(session.Undelivered, patience)
	close(isUp)
	if got := <-requests; got != "fresh" {
		t.Errorf("the service got %q", got)
	}
}

// A latePort cannot be reached until a channel is closed.
type latePort struct {
	endpoint.Port
	isUp chan struct{}
}

func (p latePort) Connect(ctx context.Context) (endpoint.Conn, error) {
	select {
	case <-p.isUp:
	case <-ctx.Done():
	}
	return p.Port.Connect(ctx)
}

func TestPastPeersLeaveNothingBehind(t *testing.T) {
	testenv.Slow(t, "connects hundreds of peers")
	listener, wire := listen(t, "tcp")
	defer listener.Close()
	run := func(ctx context.Context, wire, plain endpoint.Port) {
		if _, err := Run(ctx, Config{Key: testKey, Wire: wire, Plain: plain, Linger: -1}); err != nil {
			t.Error(err)
		}
	}
	plain := open(t, serve(t, func(conn net.Conn) { io.Copy(conn, conn) }))
	ctx, stop := context.WithTimeout(t.Context(), 2*patience)
	var survivor sync.WaitGroup
	survivor.Go(func() { run(ctx, listener, plain) })
	defer survivor.Wait()
	defer stop()

	heapAfter := func(peers int) int64 {
		for range peers {
			ctx, leave := context.WithCancel(ctx)
			stdin := &keyboard{rest: []byte("ping"), closed: make(chan struct{})}
			run(ctx, open(t, wire), endpoint.Streams(stdin, onWrite(leave), false))
			stdin.Close()
		}
		return liveHeap()
	}
	// The first peers fill the list of hellos that were answered.
	before := heapAfter(session.RememberedHellos + 20)
	grown := heapAfter(400) - before
	for ; grown > 400<<10 && ctx.Err() == nil; grown = liveHeap() - before {
		time.Sleep(100 * time.Millisecond) // the last peer's goroutines may still hold its buffers
	}
	t.Logf("the heap has grown by %d bytes", grown)
	if grown > 400<<10 || ctx.Err() != nil {
		t.Errorf("want under 1 KiB a peer, and no stall: %v", ctx.Err())
	}
}

type onWrite func()

func (f onWrite) Write(p []byte) (int, error) {
	f()
	return len(p), nil
}

func TestConnectionsStayWholeAndApartOnALossyWire(t *testing.T) {
	t.Parallel()
	w := fakeUDP()
	for side := range 2 {
		r := streamtest.Seeded(fmt.Sprint(t.Name(), side))
		w.tamper(side, func(data []byte) [][]byte { return [][]byte{data}[:min(r.IntN(10), 1)] })
	}
	far := start(t, Config{Wire: w.plug(1), Plain: open(t, serve(t, func(conn net.Conn) { io.Copy(conn, conn) }))})
	plain, entrance := listen(t, "tcp")
	near := start(t, Config{Wire: w.plug(0), Plain: plain})
	for i := range 12 {
		client, request := connect(t, entrance), bytes.Repeat([]byte{byte(i)}, i%3*20_000+i%2)
		go func() {
			client.Write(request)
			client.(*net.TCPConn).CloseWrite()
		}()
		if reply, err := io.ReadAll(client); err != nil || !bytes.Equal(reply, request) {
			t.Fatalf("client %d got %d bytes of %d, %v", i, len(reply), len(request), err)
		}
	}
	near.expectNo(session.Lost, session.Undelivered, session.Dropped)
	far.expectNo(session.Lost, session.Undelivered, session.Dropped)
	if near.interrupt().Resent == 0 {
		t.Error("nothing was sent again")
	}
}
