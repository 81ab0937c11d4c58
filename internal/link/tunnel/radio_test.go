package tunnel

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// A memoryPort stands in for a TCP endpoint in virtual time. Its connections have no buffer.
type memoryPort struct {
	clients chan net.Conn  // of a listener
	serve   func(net.Conn) // of a dialler
}

func newMemoryListener() memoryPort { return memoryPort{clients: make(chan net.Conn)} }

func (p memoryPort) Traits() endpoint.Traits {
	return endpoint.Traits{Calls: true, Listens: p.serve == nil}
}
func (p memoryPort) String() string { return "memory" }
func (p memoryPort) Close() error   { return nil }

func (p memoryPort) dial() net.Conn {
	near, far := net.Pipe()
	p.clients <- far
	return near
}

func (p memoryPort) Connect(ctx context.Context) (endpoint.Conn, error) {
	if p.serve != nil {
		near, far := net.Pipe()
		go func() {
			defer far.Close()
			p.serve(far)
		}()
		return memoryConn{near}, nil
	}
	select {
	case conn := <-p.clients:
		return memoryConn{conn}, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

type memoryConn struct{ net.Conn }

func (c memoryConn) Receive(p []byte) (int, netip.AddrPort, error) {
	n, err := c.Read(p)
	return n, netip.AddrPort{}, err
}
func (c memoryConn) Send(p []byte, _ netip.AddrPort) (int, error) { return c.Write(p) }
func (c memoryConn) CloseSend() error                             { return c.Close() }

func flood(conn net.Conn) {
	for {
		if _, err := conn.Write(make([]byte, 4096)); err != nil {
			return
		}
	}
}

func percentile(times []time.Duration, percent int) time.Duration {
	return slices.Sorted(slices.Values(times))[(len(times)-1)*percent/100]
}

// stationFigures are what a minute of work on a field station has shown.
type stationFigures struct {
	echoes, pages, ages []time.Duration
	datagrams           int
	copied              int64
}

const (
	stationTime   = time.Minute
	keystrokeSize = 36 // as OpenSSH sends one
	pageSize      = 3000
)

// workOnStation runs a download, a shell, a browser and telemetry at once. All but the
// keystrokes and the requests come from the station, so they compete for one direction.
func (f *stationFigures) workOnStation(t *testing.T, seed uint64) {
	portA, portB, _ := newLine(linesim.FieldRadio.WithSeed(seed))
	bulk, shell, web := newMemoryListener(), newMemoryListener(), newMemoryListener()
	base, field := fakeUDP(), fakeUDP()
	collector, sensor := base.plug(1), field.plug(0)
	desk := startChannels(t, Config{Wire: portA}, seededRun(seed, linesim.A),
		Channel{"bulk", bulk}, Channel{"shell", shell}, Channel{"web", web}, Channel{"gps", base.plug(0)})
	startChannels(t, Config{Wire: portB}, seededRun(seed, linesim.B),
		Channel{"bulk", memoryPort{serve: flood}},
		Channel{"shell", memoryPort{serve: func(conn net.Conn) { io.Copy(conn, conn) }}},
		Channel{"web", memoryPort{serve: func(conn net.Conn) {
			io.ReadFull(conn, make([]byte, 80))
			conn.Write(make([]byte, pageSize))
		}}},
		Channel{"gps", field.plug(1)})
	desk.await(session.PeerUp, patience)
	begin := time.Now()
	isWorking := func() bool { return time.Since(begin) < stationTime }

	var all sync.WaitGroup
	all.Go(func() {
		conn := bulk.dial()
		defer conn.Close()
		conn.SetDeadline(begin.Add(stationTime))
		n, _ := io.Copy(io.Discard, conn)
		f.copied += n
	})
	all.Go(func() {
		conn := shell.dial()
		defer conn.Close()
		for isWorking() {
			time.Sleep(300 * time.Millisecond)
			typed := time.Now()
			conn.Write(make([]byte, keystrokeSize))
			io.ReadFull(conn, make([]byte, keystrokeSize))
			f.echoes = append(f.echoes, time.Since(typed))
		}
	})
	all.Go(func() {
		for isWorking() {
			time.Sleep(5 * time.Second)
			asked := time.Now()
			conn := web.dial()
			conn.Write(make([]byte, 80))
			if n, _ := io.Copy(io.Discard, conn); n != pageSize {
				t.Errorf("a page came with %d bytes", n)
			}
			conn.Close()
			f.pages = append(f.pages, time.Since(asked))
		}
	})
	all.Go(func() {
		for isWorking() {
			reading := make([]byte, 40)
			binary.BigEndian.PutUint64(reading, uint64(time.Since(begin)))
			sensor.Send(reading, netip.AddrPort{})
			f.datagrams++
			time.Sleep(100 * time.Millisecond)
		}
		time.Sleep(2 * time.Second)
		collector.Close()
	})
	buffer := make([]byte, 40)
	for {
		if _, _, err := collector.Receive(buffer); err != nil {
			break
		}
		f.ages = append(f.ages, time.Since(begin)-time.Duration(binary.BigEndian.Uint64(buffer)))
	}
	all.Wait()
}

func TestOneRadioServesACopyAShellAPageAndTelemetry(t *testing.T) {
	testenv.Slow(t, "works on a simulated radio for minutes of virtual time")
	var f stationFigures
	for seed := range uint64(*seeds) {
		simulate(t, fmt.Sprint(seed), func(t *testing.T) { f.workOnStation(t, seed) })
	}
	fresh := len(slices.DeleteFunc(slices.Clone(f.ages), func(age time.Duration) bool { return age > time.Second }))
	t.Logf("echo %v in the median, %v at the 95th percentile, of %d", percentile(f.echoes, 50), percentile(f.echoes, 95), len(f.echoes))
	t.Logf("page %v in the median, %v at the 95th percentile, %v at most, of %d", percentile(f.pages, 50), percentile(f.pages, 95), slices.Max(f.pages), len(f.pages))
	t.Logf("%d of %d datagrams arrived within 1 s; the copy had %.0f bytes a second", fresh, f.datagrams, float64(f.copied)/stationTime.Seconds()/float64(*seeds))
	if percentile(f.echoes, 50) > 1200*time.Millisecond || percentile(f.echoes, 95) > 3*time.Second {
		t.Error("want an echo within 1.2 s in the median, and 3 s at the 95th percentile")
	}
	if percentile(f.pages, 95) > 6*time.Second || fresh < f.datagrams*9/10 {
		t.Error("want a page within 6 s, and 90% of the datagrams")
	}
}

func TestACopyThroughAChannelIsAsFastAsWithout(t *testing.T) {
	testenv.Slow(t, "copies over a simulated radio for minutes of virtual time")
	var copied [2]int64 // without and with a channel
	for seed := range uint64(*seeds) {
		for withChannel := range 2 {
			simulate(t, fmt.Sprint(seed), func(t *testing.T) {
				portA, portB, _ := newLine(linesim.FieldRadio.WithSeed(seed))
				entrance, server := newMemoryListener(), memoryPort{serve: flood}
				if withChannel == 1 {
					startChannels(t, Config{Wire: portA}, seededRun(seed, linesim.A), Channel{"bulk", entrance})
					startChannels(t, Config{Wire: portB}, seededRun(seed, linesim.B), Channel{"bulk", server})
				} else {
					startAs(t, Config{Wire: portA, Plain: entrance}, seededRun(seed, linesim.A))
					startAs(t, Config{Wire: portB, Plain: server}, seededRun(seed, linesim.B))
				}
				conn := entrance.dial()
				defer conn.Close()
				conn.SetDeadline(time.Now().Add(stationTime))
				n, _ := io.Copy(io.Discard, conn)
				copied[withChannel] += n
			})
		}
	}
	ratio := float64(copied[1]) / float64(copied[0])
	t.Logf("%.0f bytes a second without a channel, and %.3f of that through one", float64(copied[0])/stationTime.Seconds()/float64(*seeds), ratio)
	if ratio < 0.95 {
		t.Error("want 0.95")
	}
}
