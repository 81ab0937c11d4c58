package link_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/net/nettest"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/channel"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/tunnel"
	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/link"
)

var key = keys.Must(sssc.GenerateKey(sssc.AESGCM, nil))

func onWires(a, b io.ReadWriteCloser, opts *link.Options) (_, _ *link.Conn) {
	return keys.Must(link.New(a, key, opts)), keys.Must(link.New(b, key, opts))
}

type noisyWire struct {
	io.ReadCloser
	io.Writer
}

func noisy(conn net.Conn, seed uint64) io.ReadWriteCloser {
	faults := channel.Config{Flip: 1e-6, Drop: 1e-5, Insert: 1e-5, Seed: seed}
	return noisyWire{conn, keys.Must(channel.NewWriter(conn, faults))}
}

// A lossySocket loses every twentieth datagram that it sends.
type lossySocket struct {
	net.PacketConn
	sent int
}

func (s *lossySocket) WriteTo(p []byte, to net.Addr) (int, error) {
	s.sent++
	if s.sent%20 == 0 {
		return len(p), nil
	}
	return s.PacketConn.WriteTo(p, to)
}

func listenUDP() net.PacketConn { return keys.Must(net.ListenPacket("udp", "127.0.0.1:0")) }

func closeBoth(a, b io.Closer) {
	var both sync.WaitGroup
	both.Go(func() { a.Close() })
	both.Go(func() { b.Close() })
	both.Wait()
}

func TestAConnKeepsTheContractOfNetConn(t *testing.T) {
	for name, pair := range map[string]func() (a, b *link.Conn){
		"clean": func() (_, _ *link.Conn) {
			a, b := net.Pipe()
			return onWires(a, b, nil)
		},
		"noisy": func() (_, _ *link.Conn) {
			a, b := net.Pipe()
			return onWires(noisy(a, 1), noisy(b, 2), nil)
		},
		"lossy datagrams": func() (_, _ *link.Conn) {
			a, b := &lossySocket{PacketConn: listenUDP()}, &lossySocket{PacketConn: listenUDP()}
			return keys.Must(link.NewPacket(a, b.LocalAddr(), key, nil)), keys.Must(link.NewPacket(b, nil, key, nil))
		},
	} {
		t.Run(name, func(t *testing.T) {
			nettest.TestConn(t, func() (_, _ net.Conn, stop func(), _ error) {
				a, b := pair()
				// An end that is closed before the two have met leaves the other waiting.
				a.Write([]byte{0})
				io.ReadFull(b, make([]byte, 1))
				return a, b, func() { closeBoth(a, b) }, nil
			})
		})
	}
}

// exchange sends a request, half-closes, and expects it back.
func exchange(t *testing.T, client, server *link.Conn, size int) {
	t.Helper()
	request := streamtest.Bytes(streamtest.Rand(t), size)
	closed := make(chan error)
	go func() {
		received, err := io.ReadAll(server)
		server.Write(received)
		closed <- errors.Join(err, server.Close())
	}()
	client.SetDeadline(time.Now().Add(5 * time.Minute))
	client.Write(request)
	client.CloseWrite()
	reply, err := io.ReadAll(client)
	if err := errors.Join(err, <-closed, client.Close()); err != nil || !bytes.Equal(reply, request) {
		t.Errorf("%d of %d bytes came back; %v", len(reply), size, err)
	}
}

func TestARequestAndItsReplyCrossEveryLineAndAnOutage(t *testing.T) {
	for _, line := range linesim.Presets() {
		t.Run(line.Name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				line.Outages = []linesim.Outage{{Start: 2 * time.Second, Length: 30 * time.Second}}
				a, b, _ := linesim.Pair(line)
				client, server := onWires(a, b, &link.Options{HalfDuplex: line.HalfDuplex})
				exchange(t, client, server, 40_000)
				if stats := client.Stats(); stats.Sent != 40_000 || stats.Received != 40_000 || stats.Resent == 0 {
					t.Errorf("the totals are %+v", stats)
				}
			})
		})
	}
}

func TestFECCarriesARequestOverALineThatLetsNoFrameThrough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, _ := linesim.Pair(linesim.ExtremeFlips)
		client, server := onWires(a, b, &link.Options{FEC: true})
		exchange(t, client, server, 40_000)
	})
}

func TestAConnectedUDPSocketMayStartBeforeItsPeer(t *testing.T) {
	socket := listenUDP()
	address := socket.LocalAddr().String()
	socket.Close()
	client := keys.Must(link.New(keys.Must(net.Dial("udp", address)), key, nil))
	time.Sleep(20 * time.Millisecond) // in which its hello bounces
	socket, err := net.ListenPacket("udp", address)
	if err != nil {
		t.Skip("another program has taken the port")
	}
	exchange(t, client, keys.Must(link.NewPacket(socket, nil, key, nil)), 100_000)
}

func TestAListenerAnswersOnANetworkOtherThanUDP(t *testing.T) {
	var sockets [2]net.PacketConn
	dir := keys.Must(os.MkdirTemp("", "link")) // shorter than t.TempDir, for a socket's name
	defer os.RemoveAll(dir)
	for i := range sockets {
		var err error
		sockets[i], err = net.ListenPacket("unixgram", filepath.Join(dir, fmt.Sprint(i)))
		if err != nil {
			t.Skip(err)
		}
	}
	client := keys.Must(link.NewPacket(sockets[0], sockets[1].LocalAddr(), key, nil))
	exchange(t, client, keys.Must(link.NewPacket(sockets[1], nil, key, nil)), 100_000)
}

func TestAStreamNeverCarriesOnAcrossARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, cable := linesim.Pair(linesim.Clean)
		survivor, first := onWires(a, b, nil)
		first.Write([]byte("first"))
		survivor.Write([]byte("for the first"))
		time.Sleep(time.Second)
		b.Close()
		first.Close()

		second := keys.Must(link.New(cable.Open(linesim.B), key, nil))
		second.Write([]byte("second"))
		time.Sleep(2 * time.Second)
		if got, err := io.ReadAll(survivor); string(got) != "first" || !errors.Is(err, link.ErrReset) {
			t.Errorf("the survivor read %q, %v", got, err)
		}
		if got, err := io.ReadAll(second); len(got) > 0 || !errors.Is(err, link.ErrReset) {
			t.Errorf("the new run read %q, %v", got, err)
		}
		if _, err := survivor.Write([]byte("more")); !errors.Is(err, link.ErrReset) {
			t.Errorf("a write gave %v", err)
		}
		closeBoth(survivor, second)
	})
}

func TestCloseSaysWhenDataMayNotHaveArrived(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, cable := linesim.Pair(linesim.Clean)
		sender, receiver := onWires(a, b, nil)
		defer receiver.Close()
		time.Sleep(time.Second)
		cable.Unplug(time.Hour)
		sender.Write([]byte("into the void"))
		begin := time.Now()
		if err := sender.Close(); err != link.ErrUnconfirmed || time.Since(begin) > 11*time.Second {
			t.Errorf("got %v after %v", err, time.Since(begin))
		}
		if err := sender.Close(); !errors.Is(err, net.ErrClosed) {
			t.Errorf("a second Close gave %v", err)
		}
	})
}

func TestCloseSaysWhenThePeerGaveUpOnAGap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, cable := linesim.Pair(linesim.Clean)
		ctx, interrupt := context.WithCancel(t.Context())
		stdin, keyboard := io.Pipe()
		defer keyboard.Close()
		go tunnel.Run(ctx, tunnel.Config{Key: keys.From(key), Wire: endpoint.Streams(b, b, false), Plain: endpoint.Streams(stdin, io.Discard, false)})
		defer b.Close()
		sender := keys.Must(link.New(a, key, nil))
		keyboard.Write([]byte("a pipe that is cut off"))
		time.Sleep(time.Second)

		cable.Unplug(20 * time.Millisecond)
		sender.Write([]byte("lost"))
		time.Sleep(30 * time.Millisecond)
		interrupt()
		time.Sleep(2 * time.Second)
		if err := sender.Close(); err != link.ErrUnconfirmed {
			t.Errorf("got %v", err)
		}
	})
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("disk full") }

func TestCloseSaysWhenTheCommandCouldNotWriteTheDataOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, _ := linesim.Pair(linesim.Clean)
		defer b.Close()
		plain := endpoint.Streams(strings.NewReader(""), fullDisk{}, false)
		go tunnel.Run(t.Context(), tunnel.Config{Key: keys.From(key), Wire: endpoint.Streams(b, b, false), Plain: plain})
		sender := keys.Must(link.New(a, key, nil))
		sender.Write([]byte("data"))
		if err := sender.Close(); err != link.ErrUnconfirmed {
			t.Errorf("got %v", err)
		}
		time.Sleep(2 * time.Second) // in which the command leaves
	})
}

func TestAWireThatEndsIsNoEndOfTheStream(t *testing.T) {
	a, b := net.Pipe()
	near, far := onWires(a, b, nil)
	defer closeBoth(near, far)
	far.Write([]byte("x"))
	io.ReadFull(near, make([]byte, 1))
	b.Close()
	if _, err := io.ReadAll(near); err == nil {
		t.Error("the stream has ended cleanly")
	}
}

func TestMessagesArriveWholeAndInOrderOrAreCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, _ := linesim.Pair(linesim.RareFlips)
		sender, receiver := onWires(a, b, &link.Options{Messages: true})
		message := func(i int) []byte { return bytes.Repeat([]byte{byte(i)}, 1+i*37%link.MaxMessage) }
		total := 0
		go func() {
			for i := range 250 {
				n, _ := sender.Write(message(i))
				total += n
				time.Sleep(100 * time.Millisecond)
			}
			sender.Close()
		}()

		receiver.SetReadDeadline(time.Now().Add(time.Minute))
		buffer := make([]byte, link.MaxMessage)
		for last := -1; ; last = int(buffer[0]) {
			n, err := receiver.Read(buffer)
			if err != nil {
				break
			}
			if i := int(buffer[0]); i <= last || !bytes.Equal(buffer[:n], message(i)) {
				t.Fatalf("after message %d came %d bytes of message %d", last, n, i)
			}
		}
		synctest.Wait()
		if s := receiver.Stats(); s.Received+s.Lost != int64(total) || s.Lost == 0 || s.Lost > s.Received/4 {
			t.Errorf("of %d bytes, the receiver has %+v", total, s)
		}
		receiver.Close()
	})
}

func TestCloseSaysWhenAMessageExpiredForWantOfAPeer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, cable := linesim.Pair(linesim.Clean)
		sender, receiver := onWires(a, b, &link.Options{Messages: true})
		defer receiver.Close()
		time.Sleep(time.Second)
		cable.Unplug(time.Hour)
		time.Sleep(5 * time.Second)
		sender.Write([]byte("too late"))
		if err := sender.Close(); err != link.ErrUnconfirmed || sender.Stats().Dropped != 8 {
			t.Errorf("got %v, with %+v", err, sender.Stats())
		}
	})
}

func TestMessagesThatDoNotFit(t *testing.T) {
	a, b := net.Pipe()
	sender, receiver := onWires(a, b, &link.Options{Messages: true, Rate: 50_000})
	defer closeBoth(sender, receiver)
	if _, err := sender.Write(make([]byte, link.MaxMessage+1)); err != link.ErrMessageTooLong {
		t.Errorf("a long message gave %v", err)
	}
	buffer := make([]byte, link.MaxMessage)
	for _, size := range []int{link.MaxMessage, 0, link.MaxMessage} {
		sender.Write(make([]byte, size))
	}
	for _, want := range []int{link.MaxMessage, 0} {
		if n, err := receiver.Read(buffer); n != want || err != nil {
			t.Errorf("a message of %d bytes came as %d, %v", want, n, err)
		}
	}
	if n, err := receiver.Read(buffer[:10]); n != 10 || err != io.ErrShortBuffer {
		t.Errorf("a short buffer gave %d, %v", n, err)
	}
	if link.MaxMessage != session.MaxDatagramFrame {
		t.Error("MaxMessage is not what a datagram holds")
	}
}

func TestAStreamRefusesAPeerThatSendsMessages(t *testing.T) {
	a, b := net.Pipe()
	stream, messages := keys.Must(link.New(a, key, nil)), keys.Must(link.New(b, key, &link.Options{Messages: true}))
	defer closeBoth(stream, messages)
	if _, err := stream.Read(make([]byte, 1)); !errors.Is(err, session.ErrPeerCannotResend) {
		t.Errorf("got %v", err)
	}
}

func TestBadArgumentsAreRefused(t *testing.T) {
	wire, _ := net.Pipe()
	socket := listenUDP()
	defer socket.Close()
	for name, start := range map[string]func() (*link.Conn, error){
		"no wire":            func() (*link.Conn, error) { return link.New(nil, key, nil) },
		"no packet wire":     func() (*link.Conn, error) { return link.NewPacket(nil, nil, key, nil) },
		"no key":             func() (*link.Conn, error) { return link.New(wire, nil, nil) },
		"a zero key":         func() (*link.Conn, error) { return link.New(wire, new(sssc.Key), nil) },
		"a negative rate":    func() (*link.Conn, error) { return link.New(wire, key, &link.Options{Rate: -1}) },
		"FEC for datagrams":  func() (*link.Conn, error) { return link.NewPacket(socket, nil, key, &link.Options{FEC: true}) },
		"an unconnected UDP": func() (*link.Conn, error) { return link.New(socket.(*net.UDPConn), key, nil) },
	} {
		if _, err := start(); err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

func TestAKeyThatThePeerCannotHoldIsRefusedByName(t *testing.T) {
	unchanged := func(secret []byte) ([]byte, error) { return secret, nil }
	wire, _ := net.Pipe()
	socket := listenUDP()
	defer socket.Close()
	for name, key := range map[string]*sssc.Key{
		"a recipient's key": keys.Must(sssc.NewWrappedKey(unchanged)),
		"an identity's key": sssc.NewUnwrappingKey(unchanged),
	} {
		_, streamErr := link.New(wire, key, nil)
		_, packetErr := link.NewPacket(socket, nil, key, nil)
		for _, err := range []error{streamErr, packetErr} {
			if err == nil || !strings.Contains(err.Error(), name) {
				t.Errorf("%s gave %v", name, err)
			}
		}
	}
}

func TestAKeyOfEachCipherIsAccepted(t *testing.T) {
	for _, cipher := range []sssc.Cipher{sssc.AESGCM, sssc.AES, sssc.InsecureWLH} {
		for _, unit := range []int{1, 8} {
			wire, _ := net.Pipe()
			conn, err := link.New(wire, keys.Must(sssc.GenerateKey(cipher, &sssc.KeyOptions{Unit: unit})), nil)
			if err != nil {
				t.Fatalf("%v at unit %d: %v", cipher, unit, err)
			}
			conn.Close()
		}
	}
}

func TestAConnTalksToTheCommandsTunnel(t *testing.T) {
	wire := keys.Must(keys.Must(endpoint.Parse("udp-listen://:0")).Open(t.Context()))
	defer wire.Close()
	var output bytes.Buffer
	result := make(chan session.Stats)
	go func() {
		plain := endpoint.Streams(strings.NewReader("from the command"), &output, true)
		stats, _ := tunnel.Run(t.Context(), tunnel.Config{Key: keys.From(key), Wire: wire, Plain: plain, Linger: -1})
		result <- stats
	}()

	conn := keys.Must(link.New(keys.Must(net.Dial("udp", strings.TrimPrefix(wire.String(), "udp-listen://"))), key, nil))
	conn.SetDeadline(time.Now().Add(time.Minute))
	got, err := io.ReadAll(conn)
	io.WriteString(conn, "from the program")
	if err := errors.Join(err, conn.Close()); err != nil || string(got) != "from the command" {
		t.Errorf("the program read %q, %v", got, err)
	}
	if stats := <-result; stats.Damaged || output.String() != "from the program" {
		t.Errorf("the command wrote %q, with %+v", &output, stats)
	}
}
