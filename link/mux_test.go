package link_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/net/nettest"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/link"
)

var services = []link.Channel{{Name: "bulk"}, {Name: "shell"}, {Name: "gps", Messages: true}, {Name: "video", Messages: true}}

func newMux(wire io.ReadWriteCloser, opts *link.Options) *link.Mux {
	return keys.Must(link.NewMux(wire, key, services, opts))
}

// connectMuxes returns both ends of a new connection.
func connectMuxes(from, to *link.Mux, name string) (near, far net.Conn) {
	near = keys.Must(from.Dial(context.Background(), name))
	return near, keys.Must(keys.Must(to.Listen(name)).Accept())
}

// serveEcho sends back what each connection on a channel brings, until the Mux is closed.
func serveEcho(m *link.Mux, name string) {
	listener := keys.Must(m.Listen(name))
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			io.Copy(conn, conn)
			conn.Close()
		}()
	}
}

// echoes sends data, half-closes, and checks what comes back.
func echoes(m *link.Mux, name string, data []byte) error {
	conn, err := m.Dial(context.Background(), name)
	if err != nil {
		return err
	}
	defer conn.Close()
	conn.SetDeadline(time.Now().Add(10 * time.Minute))
	go func() {
		conn.Write(data)
		conn.(interface{ CloseWrite() error }).CloseWrite()
	}()
	if got, err := io.ReadAll(conn); err != nil || !bytes.Equal(got, data) {
		return fmt.Errorf("%d of %d bytes came back, or wrong ones: %v", len(got), len(data), err)
	}
	return nil
}

func TestAConnectionOnAChannelKeepsTheContractOfNetConn(t *testing.T) {
	nettest.TestConn(t, func() (_, _ net.Conn, stop func(), _ error) {
		a, b := net.Pipe()
		client, server := newMux(noisy(a, 1), nil), newMux(noisy(b, 2), nil)
		near, far := connectMuxes(client, server, "bulk")
		return near, far, func() {
			closeBoth(near, far)
			closeBoth(client, server)
		}, nil
	})
}

func TestConnectionsCrossEveryLineAndAnOutageBothWaysAtOnce(t *testing.T) {
	aesKey := keys.Must(sssc.GenerateKey(sssc.AES, nil))
	lines := testenv.Pick([]linesim.Config{linesim.HalfDuplex}, linesim.Presets())
	for i, line := range append(lines, linesim.HeavyFlips) {
		t.Run(line.Name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				line.Outages = []linesim.Outage{{Start: 2 * time.Second, Length: 30 * time.Second}}
				a, b, _ := linesim.Pair(line)
				opts := &link.Options{HalfDuplex: line.HalfDuplex, FEC: line.Name == linesim.HeavyFlips.Name}
				key := []*sssc.Key{key, aesKey}[i%2]
				ends := []*link.Mux{keys.Must(link.NewMux(a, key, services, opts)), keys.Must(link.NewMux(b, key, services, opts))}
				r := streamtest.Rand(t)
				var all sync.WaitGroup
				for _, m := range ends {
					go serveEcho(m, "bulk")
					for range 3 {
						data := streamtest.Bytes(r, r.IntN(10_000))
						all.Go(func() {
							if err := echoes(m, "bulk", data); err != nil {
								t.Error(err)
							}
						})
					}
				}
				all.Wait()
				if err := errors.Join(ends[0].Close(), ends[1].Close()); err != nil {
					t.Error(err)
				}
			})
		})
	}
}

func TestMoreConnectionsThanFitAtOnceCrossLossyUDP(t *testing.T) {
	a, b := &lossySocket{PacketConn: listenUDP()}, &lossySocket{PacketConn: listenUDP()}
	client := keys.Must(link.NewPacketMux(a, b.LocalAddr(), key, services, nil))
	server := keys.Must(link.NewPacketMux(b, nil, key, services, nil))
	defer closeBoth(client, server)
	go serveEcho(server, "bulk")
	data := streamtest.Bytes(streamtest.Rand(t), 3000)
	var all sync.WaitGroup
	for i := range 300 {
		all.Go(func() {
			if err := echoes(client, "bulk", data[i:]); err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
}

func TestAStoppedReaderHoldsUpNoOtherConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := net.Pipe()
		client, server := newMux(a, nil), newMux(b, nil)
		stuck, _ := connectMuxes(client, server, "bulk")
		stuck.SetDeadline(time.Now().Add(time.Minute))
		if n, _ := stuck.Write(make([]byte, 10<<20)); n > 128<<10 {
			t.Errorf("it took %d bytes for a reader that never reads", n)
		}
		go serveEcho(server, "bulk")
		if err := echoes(client, "bulk", make([]byte, 5<<20)); err != nil {
			t.Error(err)
		}
		if err := client.Close(); err != link.ErrUnconfirmed {
			t.Errorf("with bytes unsent, Close gave %v", err)
		}
		server.Close()
	})
}

func TestARestartResetsConnectionsAndNewOnesWorkAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cable := linesim.NewCable(linesim.RareFlips)
		survivor := newMux(cable.Open(linesim.A), nil)
		defer survivor.Close()
		for run := range 4 {
			port := cable.Open(linesim.B)
			peer := newMux(port, nil)
			go serveEcho(peer, "shell")
			began := time.Now()
			peer.Handshake(t.Context())
			if err := echoes(survivor, "shell", []byte("hello")); err != nil || time.Since(began) > 2*time.Second {
				t.Fatalf("run %d: %v, after %v", run, err, time.Since(began))
			}

			near, far := connectMuxes(survivor, peer, "bulk")
			data := streamtest.Bytes(streamtest.Rand(t), 1<<20)
			go far.Write(data)
			go near.Write(data)
			go func() {
				got, err := io.ReadAll(near)
				if !errors.Is(err, link.ErrReset) || len(got) == 0 || !bytes.HasPrefix(data, got) {
					t.Errorf("run %d: %d bytes, and then %v", run, len(got), err)
				}
			}()
			time.Sleep(2 * time.Second)
			if run%2 == 0 {
				port.Close() // so that it says no goodbye
			}
			peer.Close()
		}
	})
}

// sendReadings writes numbered messages at an interval, and records the age of each on arrival.
func sendReadings(from, to *link.Mux, name string, size int, interval, length time.Duration) (ages []time.Duration, count int) {
	out, in := keys.Must(from.Messages(name)), keys.Must(to.Messages(name))
	begin := time.Now()
	count = int(length / interval)
	go func() {
		for i := range count {
			time.Sleep(time.Until(begin.Add(time.Duration(i) * interval)))
			message := make([]byte, size)
			binary.BigEndian.PutUint32(message, uint32(i))
			out.Write(message)
		}
	}()
	in.SetReadDeadline(begin.Add(length + 5*time.Second))
	buffer := make([]byte, size)
	for {
		if _, err := in.Read(buffer); err != nil {
			return ages, count
		}
		ages = append(ages, time.Since(begin)-time.Duration(binary.BigEndian.Uint32(buffer))*interval)
	}
}

func TestAFloodOfMessagesStarvesNeitherAnotherFlowNorAConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, _ := linesim.Pair(linesim.Clean)
		client, server := newMux(a, nil), newMux(b, nil)
		defer closeBoth(client, server)
		go serveEcho(server, "bulk")
		client.Handshake(t.Context())
		var all sync.WaitGroup
		defer all.Wait()
		all.Go(func() {
			ages, count := sendReadings(client, server, "video", 1000, 10*time.Millisecond, 20*time.Second)
			if len(ages) < count/40 || slices.Max(ages) > 1500*time.Millisecond {
				t.Errorf("of the flood, %d of %d arrived, the oldest after %v", len(ages), count, slices.Max(ages))
			}
		})
		all.Go(func() {
			ages, count := sendReadings(client, server, "gps", 40, 500*time.Millisecond, 20*time.Second)
			if len(ages) != count || slices.Max(ages) > time.Second {
				t.Errorf("of the light flow, %d of %d arrived, the oldest after %v", len(ages), count, slices.Max(ages))
			}
		})
		began := time.Now()
		if err := echoes(client, "bulk", make([]byte, 60_000)); err != nil || time.Since(began) > 18*time.Second {
			t.Errorf("%v, after %v", err, time.Since(began))
		}
	})
}

func TestMessagesAreNeverLateAndEveryMissingByteIsReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line := linesim.FrequentFlips
		line.Outages = []linesim.Outage{{Start: 3 * time.Second, Length: 20 * time.Second}, {Start: 29 * time.Second, Length: 2 * time.Second}}
		a, b, _ := linesim.Pair(line)
		var lost int64
		client := newMux(a, nil)
		server := newMux(b, &link.Options{OnEvent: func(e link.Event) {
			if e.Kind == link.EventLost {
				lost += e.Length
			}
		}})
		client.Handshake(t.Context())
		ages, count := sendReadings(client, server, "gps", 40, 100*time.Millisecond, 30*time.Second)
		closeBoth(client, server)
		if len(ages) < count/5 || slices.Max(ages) > time.Second || lost != int64(40*(count-len(ages))) {
			t.Errorf("%d of %d arrived, the oldest after %v, and %d bytes are reported lost", len(ages), count, slices.Max(ages), lost)
		}
	})
}

func TestAChannelThatThePeerLacksIsReportedByItsName(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := net.Pipe()
		var reported []string
		client := newMux(a, &link.Options{OnEvent: func(e link.Event) {
			if e.Kind == link.EventNoChannel {
				reported = append(reported, e.Channel+" "+e.Reason)
			}
		}})
		server := keys.Must(link.NewMux(b, key, []link.Channel{{Name: "gps"}, {Name: "shell"}}, nil))
		_, dialErr := client.Dial(t.Context(), "bulk")
		_, mismatchErr := keys.Must(client.Messages("gps")).Write(nil)
		_, missingErr := keys.Must(client.Messages("video")).Write(nil)
		closeBoth(client, server)
		for name, err := range map[string]error{"bulk": dialErr, "gps": mismatchErr, "video": missingErr} {
			if !strings.Contains(fmt.Sprint(err), "channel "+name) {
				t.Errorf("%s gives %v", name, err)
			}
		}
		if want := []string{"bulk missing", "gps mismatch", "video missing"}; !slices.Equal(reported, want) {
			t.Errorf("the events are %q", reported)
		}
	})
}

func TestAMuxAndAConnSaySoAndDeliverNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, _ := linesim.Pair(linesim.Clean)
		m, conn := newMux(a, nil), keys.Must(link.New(b, key, nil))
		conn.Write([]byte("for a plain peer"))
		for reason, end := range map[string]interface{ Handshake(context.Context) error }{"no-channels": m, "channels": conn} {
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
			err := end.Handshake(ctx)
			cancel()
			if failure, ok := errors.AsType[*link.HandshakeError](err); !ok || failure.Reason != reason {
				t.Errorf("got %v; want the reason %s", err, reason)
			}
		}
		if err := conn.Close(); err != link.ErrUnconfirmed || conn.Stats() != (link.Stats{}) {
			t.Errorf("got %v, with %+v", err, conn.Stats())
		}
		m.Close()
	})
}

func TestAMuxWhoseWireEndsFailsEveryCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := net.Pipe()
		client, server := newMux(a, nil), newMux(b, nil)
		defer closeBoth(client, server)
		near, _ := connectMuxes(client, server, "bulk")
		b.Close()
		_, readErr := near.Read(make([]byte, 1))
		_, dialErr := client.Dial(t.Context(), "bulk")
		_, acceptErr := keys.Must(client.Listen("bulk")).Accept()
		_, flowErr := keys.Must(client.Messages("gps")).Read(make([]byte, 1))
		for i, err := range []error{dialErr, acceptErr, flowErr} {
			if !strings.Contains(fmt.Sprint(err), "the wire") {
				t.Errorf("call %d gave %v", i, err)
			}
		}
		if !errors.Is(readErr, link.ErrReset) {
			t.Errorf("a read gave %v", readErr)
		}
	})
}

func TestAMuxRefusesBadArguments(t *testing.T) {
	wire, _ := net.Pipe()
	for name, list := range map[string][]link.Channel{"none": nil, "a bad name": {{Name: "a b"}}, "one name twice": {{Name: "a"}, {Name: "a"}}} {
		if _, err := link.NewMux(wire, key, list, nil); err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
	if _, err := link.NewMux(wire, key, services, &link.Options{Messages: true}); err == nil {
		t.Error("Options.Messages is accepted")
	}
	m := newMux(wire, nil)
	defer m.Close()
	_, unknownErr := m.Dial(t.Context(), "other")
	_, listenErr := m.Listen("gps")
	_, messagesErr := m.Messages("bulk")
	_, longErr := keys.Must(m.Messages("gps")).Write(make([]byte, link.MaxChannelMessage+1))
	listener := keys.Must(m.Listen("bulk"))
	listener.Close()
	_, acceptErr := listener.Accept()
	if unknownErr == nil || listenErr == nil || messagesErr == nil || !errors.Is(longErr, link.ErrMessageTooLong) || !errors.Is(acceptErr, net.ErrClosed) {
		t.Error(unknownErr, listenErr, messagesErr, longErr, acceptErr)
	}
	if link.MaxChannelMessage != session.MaxFlowDatagram {
		t.Error("MaxChannelMessage is not what a flow holds")
	}
}
