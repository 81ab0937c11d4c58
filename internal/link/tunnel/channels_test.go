package tunnel

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/linesim"
)

// startChannels runs an end with channels.
func startChannels(t testing.TB, config Config, run session.RunID, channels ...Channel) *end {
	ctx, cancel := context.WithCancel(context.Background())
	e := &end{t: t, cancel: cancel, done: make(chan struct{})}
	config.Key = cmp.Or(config.Key, testKey)
	config.Channels = channels
	config.OnEvent = e.note
	link := keys.Must(startRun(ctx, config, run))
	go func() {
		defer close(e.done)
		e.stats, e.err = link.Wait()
		config.Wire.Close()
		for _, c := range channels {
			c.Port.Close()
		}
	}()
	t.Cleanup(func() {
		cancel()
		<-e.done
	})
	return e
}

// A channelPair is two ends over TCP, the near one with a listener for a server at the far one.
type channelPair struct {
	t             *testing.T
	near, far     *end
	wire, service string
	entrance      string
}

func startChannelPair(t *testing.T, handle func(net.Conn)) *channelPair {
	p := &channelPair{t: t, service: serve(t, handle)}
	listener, wire := listen(t, "tcp")
	plain, entrance := listen(t, "tcp")
	p.wire, p.entrance = wire, entrance
	p.near = startChannels(t, Config{Wire: listener}, session.NewRunID(), Channel{"service", plain})
	p.startFar()
	return p
}

func (p *channelPair) startFar() {
	p.far = startChannels(p.t, Config{Wire: open(p.t, p.wire)}, session.NewRunID(), Channel{"service", open(p.t, p.service)})
}

func expectReset(t *testing.T, conn net.Conn) {
	t.Helper()
	if _, err := io.Copy(io.Discard, conn); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("the connection ended with %v; want a reset", err)
	}
}

func TestManyClientsOfAChannelAreServedAtOnceAndHalfClosesPass(t *testing.T) {
	const clients = 20
	var arrived sync.WaitGroup
	arrived.Add(clients)
	p := startChannelPair(t, func(conn net.Conn) {
		request, _ := io.ReadAll(conn)
		arrived.Done()
		arrived.Wait()
		conn.Write(request)
	})
	data := randomBytes(t, 300_000)
	var all sync.WaitGroup
	for i := range clients {
		client := connect(t, p.entrance).(*net.TCPConn)
		all.Go(func() {
			client.Write(data[i:])
			client.CloseWrite()
			if reply, err := io.ReadAll(client); err != nil || !bytes.Equal(reply, data[i:]) {
				t.Errorf("client %d got %d bytes, and %v", i, len(reply), err)
			}
		})
	}
	all.Wait()
	time.Sleep(100 * time.Millisecond) // in which the connections' last messages cross
	if near, far := p.near.interrupt(), p.far.interrupt(); near.Damaged || far.Damaged {
		t.Errorf("damage is reported: %+v, %+v", p.near.seen(), p.far.seen())
	}
}

func TestAResetPassesThroughAChannelEitherWay(t *testing.T) {
	serverSaw := make(chan error, 1)
	p := startChannelPair(t, func(conn net.Conn) {
		order := make([]byte, 1)
		io.ReadFull(conn, order)
		if order[0] == 'r' {
			conn.(*net.TCPConn).SetLinger(0)
			return
		}
		conn.Write(order)
		_, err := io.ReadAll(conn)
		serverSaw <- err
	})
	client := connect(t, p.entrance).(*net.TCPConn)
	client.Write([]byte("r"))
	expectReset(t, client)

	client = connect(t, p.entrance).(*net.TCPConn)
	client.Write([]byte("w"))
	expectRead(t, client, "w")
	client.SetLinger(0)
	client.Close()
	if err := <-serverSaw; err == nil {
		t.Error("the server took a reset for the end of the data")
	}
}

func TestAServerThatFloodsLearnsThatItsClientHasGone(t *testing.T) {
	stopped := make(chan struct{})
	p := startChannelPair(t, func(conn net.Conn) {
		defer close(stopped)
		for {
			if _, err := conn.Write(make([]byte, 1000)); err != nil {
				return
			}
		}
	})
	client := connect(t, p.entrance).(*net.TCPConn)
	expectRead(t, client, "\x00")
	client.CloseWrite()
	client.Close()
	select {
	case <-stopped:
	case <-time.After(patience):
		t.Error("the server still writes")
	}
}

// Both directions are full, so neither end of the link is reading when the client goes.
func TestAServerThatNeverReadsLearnsThatItsClientHasGone(t *testing.T) {
	simulate(t, "udp", func(t *testing.T) {
		w, entrance := fakeUDP(), newMemoryListener()
		stopped := make(chan struct{})
		startChannels(t, Config{Wire: w.plug(0)}, session.NewRunID(), Channel{"service", entrance})
		startChannels(t, Config{Wire: w.plug(1)}, session.NewRunID(), Channel{"service", memoryPort{serve: func(conn net.Conn) {
			flood(conn)
			close(stopped)
		}}})
		client := entrance.dial()
		client.SetDeadline(time.Now().Add(5 * time.Second))
		flood(client)
		client.Close()
		select {
		case <-stopped:
		case <-time.After(3 * lastBytesWait):
			t.Error("the server still writes")
		}
	})
}

func TestAChannelsClientsAreResetWhenThePeerRestarts(t *testing.T) {
	p := startChannelPair(t, func(conn net.Conn) { io.Copy(conn, conn) })
	for range 2 {
		client := connect(t, p.entrance).(*net.TCPConn)
		client.Write([]byte("hello"))
		expectRead(t, client, "hello")
		p.far.interrupt()
		expectReset(t, client)
		p.startFar()
	}
	if e := p.near.await(session.ConnectionReset, patience); e.Channel != "service" {
		t.Errorf("got %+v", e)
	}
}

func TestAClientIsResetIfItsServiceCannotBeReached(t *testing.T) {
	listener, wire := listen(t, "tcp")
	web, webEntrance := listen(t, "tcp")
	ssh, sshEntrance := listen(t, "tcp")
	nobody, closedPort := listen(t, "tcp")
	nobody.Close()
	near := startChannels(t, Config{Wire: listener}, session.NewRunID(), Channel{"web", web}, Channel{"ssh", ssh})
	far := startChannels(t, Config{Wire: open(t, wire)}, session.NewRunID(), Channel{"web", open(t, closedPort)})
	for _, entrance := range []string{webEntrance, sshEntrance} {
		// The reset can come so soon that the dial itself gets it.
		if client, err := net.Dial("tcp", strings.TrimPrefix(entrance, "tcp://")); err == nil {
			client.SetDeadline(time.Now().Add(patience))
			expectReset(t, client)
			client.Close()
		}
	}
	missing, refused := near.await(session.NoChannel, patience), far.await(session.Refused, patience)
	if missing.Channel != "ssh" || missing.Reason != session.ReasonMissing || refused.Channel != "web" {
		t.Errorf("got %+v and %+v", missing, refused)
	}
}

func TestTwoSerialPortsAreJoinedAcrossRestarts(t *testing.T) {
	simulate(t, "ports", func(t *testing.T) {
		w := fakeSerial(115200)
		launch := func(side int) (device *linesim.Port) {
			port, far, _ := newLine(linesim.Config{Baud: 9600})
			startChannels(t, Config{Wire: w.plug(side)}, session.NewRunID(), Channel{"console", port})
			return far.(linePort).Port
		}
		devices := [2]*linesim.Port{launch(0), launch(1)}
		for round := range 6 {
			time.Sleep(3 * time.Second)
			for side, device := range devices {
				data := randomBytes(t, 3000+round)
				go device.Write(data)
				got := make([]byte, len(data))
				timeout := time.AfterFunc(patience, func() { devices[1-side].Close() })
				if _, err := io.ReadFull(devices[1-side], got); err != nil || !bytes.Equal(got, data) {
					t.Fatalf("round %d, from side %d: %v", round, side, err)
				}
				timeout.Stop()
			}
			devices[round%2] = launch(round % 2)
		}
	})
}

func TestASerialPortServesOneClientAfterAnother(t *testing.T) {
	listener, wire := listen(t, "tcp")
	plain, entrance := listen(t, "tcp")
	port, far, _ := newLine(linesim.Clean)
	device := far.(linePort).Port
	defer device.Close()
	go io.Copy(device, device)
	startChannels(t, Config{Wire: listener}, session.NewRunID(), Channel{"console", plain})
	startChannels(t, Config{Wire: open(t, wire)}, session.NewRunID(), Channel{"console", port})
	for _, line := range []string{"first", "second", "third"} {
		client := connect(t, entrance).(*net.TCPConn)
		client.Write([]byte(line))
		client.CloseWrite()
		expectRead(t, client, line)
	}
}

func TestAChannelsDatagramsStayWholeAndReachTheLatestSender(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		near, far := fakeUDP(), fakeUDP()
		client, server := near.plug(0), far.plug(1)
		a := startChannels(t, Config{Wire: w.plug(0)}, session.NewRunID(), Channel{"gps", near.plug(1)})
		startChannels(t, Config{Wire: w.plug(1)}, session.NewRunID(), Channel{"gps", far.plug(0)})
		var sent [][]byte
		for _, size := range []int{1, 0, session.MaxFlowDatagram, 2, 0, 100} {
			sent = append(sent, randomBytes(t, size))
			client.Send(sent[len(sent)-1], netip.AddrPort{})
		}
		client.Send(make([]byte, session.MaxFlowDatagram+1), netip.AddrPort{})
		time.Sleep(2 * time.Second)
		server.Send([]byte("reply"), fakeAddress(1))
		time.Sleep(time.Second)
		if got := server.take(); !slices.EqualFunc(got, sent, bytes.Equal) {
			t.Errorf("%d datagrams came out as %d others", len(sent), len(got))
		}
		if got := client.take(); len(got) != 1 || string(got[0]) != "reply" {
			t.Errorf("the reply is %q", got)
		}
		if e := a.await(session.Dropped, 0); e.Reason != session.ReasonTooLong || e.Channel != "gps" {
			t.Errorf("got %+v", e)
		}
	})
}
