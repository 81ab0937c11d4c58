package simplex

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// A recordingSocket notes the kernel's charge for what is sent at each instant.
type recordingSocket struct {
	endpoint.Socket
	charges map[time.Time]int
	sent    []byte
}

func (s *recordingSocket) SendBatch(datagrams [][]byte) error {
	for _, datagram := range datagrams {
		s.charges[time.Now()] += endpoint.DatagramCharge(len(datagram))
		s.sent = append(s.sent, datagram...)
	}
	return nil
}

func (s *recordingSocket) Close() error { return nil }

func TestDatagramsKeepToTheRateInBurstsThatFitADefaultBuffer(t *testing.T) {
	const defaultBuffer = 212992 // Linux's
	data := randomBytes(5000 * MaxDatagram)
	for asked, want := range map[int64]float64{0: DefaultUDPRate, 4000: 4000, 500e6 / 8: 500e6 / 8} {
		synctest.Test(t, func(t *testing.T) {
			socket := &recordingSocket{charges: map[time.Time]int{}}
			s, _ := newSender(t.Context(), fakePort{socket, endpoint.Traits{Datagrams: true}}, asked)
			defer s.Close()
			time.Sleep(time.Hour) // A pause must earn no long burst.
			began := time.Now()
			s.WriteDatagrams(datagramsOf(data[:4000*MaxDatagram], MaxDatagram))
			for _, datagram := range datagramsOf(data[4000*MaxDatagram:], MaxDatagram) {
				s.Write(datagram)
			}
			rate := 5000 * (MaxDatagram + datagramOverhead) / time.Since(began).Seconds()
			if math.Abs(rate/want-1) > 0.02 || s.Rate() != int64(want) || !bytes.Equal(socket.sent, data) {
				t.Errorf("%d bytes went at %.0f a second; want %.0f", len(socket.sent), rate, want)
			}
			for at, charge := range socket.charges {
				if charge > defaultBuffer {
					t.Errorf("at %.0f bytes a second, a burst after %v takes %d of a buffer", want, at.Sub(began), charge)
				}
			}
		})
	}
}

// A simulatedPort is a serial port on a simulated line.
type simulatedPort struct{ *linesim.Port }

func (p simulatedPort) Queue(b []byte) (int, error)                  { return p.Write(b) }
func (p simulatedPort) Send(b []byte, _ netip.AddrPort) (int, error) { return p.Write(b) }
func (p simulatedPort) CloseSend() error                             { return nil }

func (p simulatedPort) Receive(b []byte) (int, netip.AddrPort, error) {
	n, err := p.Read(b)
	return n, netip.AddrPort{}, err
}

func TestASerialSenderFillsTheLineAndOverrunsNoModem(t *testing.T) {
	for _, test := range []struct {
		line linesim.Config
		rate int64
	}{
		{linesim.Config{}, 0},
		{linesim.Config{Baud: 1200}, 1 << 40},
		{linesim.Config{AirBaud: 38400}, 3840},
	} {
		synctest.Test(t, func(t *testing.T) {
			a, b, cable := linesim.Pair(test.line)
			traits := endpoint.Traits{ByteTime: test.line.ByteTime()}
			r, _ := newReceiver(t.Context(), fakePort{simulatedPort{b}, traits}, QueueSize)
			defer r.Close()
			s, _ := newSender(t.Context(), fakePort{simulatedPort{a}, traits}, test.rate)
			data := randomBytes(int(10 * test.line.Capacity()))
			began := time.Now()
			s.WriteDatagrams(datagramsOf(data, 1000))
			if err := s.Close(); err != nil {
				t.Fatal(err)
			}
			if s.Rate() != int64(test.line.Capacity()) {
				t.Errorf("the rate is %d", s.Rate())
			}
			time.Sleep(linesim.Tick)
			if stats := cable.Stats(linesim.A); stats.Dropped != 0 || test.line.AirBaud == 0 && stats.Delivered != len(data) {
				t.Fatalf("after Close, the counts are %+v", stats)
			}
			expect(t, r, data)
			if took := time.Since(began); took > 10020*time.Millisecond || cable.Stats(linesim.B).Sent != 0 {
				t.Errorf("10 s of bytes took %v, and %d came back", took, cable.Stats(linesim.B).Sent)
			}
		})
	}
}

func TestTheContextStopsASenderThatWaits(t *testing.T) {
	// At the port's rate it waits for the port, and below that for the pacer.
	for _, rate := range []int64{0, 1} {
		synctest.Test(t, func(t *testing.T) {
			a, _, _ := linesim.Pair(linesim.Config{Baud: 50})
			ctx, cancel := context.WithCancel(t.Context())
			s, _ := newSender(ctx, fakePort{conn: simulatedPort{a}}, rate)
			time.AfterFunc(time.Second, cancel)
			began := time.Now()
			_, err := s.Write(make([]byte, 1000))
			if closeErr := s.Close(); !errors.Is(err, context.Canceled) || closeErr != err || time.Since(began) != time.Second {
				t.Errorf("after %v, Write gives %v, and Close %v", time.Since(began), err, closeErr)
			}
		})
	}
}

func TestEachWriteIsOneDatagramAndOneTooLargeIsRefused(t *testing.T) {
	collector, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer collector.Close()
	collector.SetDeadline(time.Now().Add(patience))
	s := openSender(t, "udp://"+collector.LocalAddr().String(), 0)
	s.Write(make([]byte, MaxDatagram))
	if err := s.WriteDatagrams([][]byte{{1}, make([]byte, MaxDatagram+1)}); err == nil || !strings.Contains(err.Error(), "1233 bytes do not fit") {
		t.Errorf("got %v", err)
	}
	s.WriteDatagrams([][]byte{make([]byte, 2), make([]byte, 3)})
	for _, want := range []int{MaxDatagram, 2, 3} {
		if n, _, err := collector.ReadFrom(make([]byte, 2000)); n != want {
			t.Errorf("got %d bytes, %v; want %d", n, err, want)
		}
	}
	if err := errors.Join(s.Close(), s.Close()); err != nil {
		t.Error(err)
	}
	if _, err := s.Write([]byte{1}); !errors.Is(err, net.ErrClosed) {
		t.Errorf("a Write after Close gives %v", err)
	}
}

func TestASenderCarriesOnUntilAReceiverStarts(t *testing.T) {
	r := openReceiver(t, "udp-listen://:0")
	s := openSender(t, dialling(r), 0)
	r.Close()
	for s.Undelivered() < 10 {
		if err := s.WriteDatagrams(datagramsOf(make([]byte, 40), 1)); err != nil {
			t.Fatal(err)
		}
	}
	r = openReceiver(t, r.String())
	data := randomBytes(20 * 100)
	s.WriteDatagrams(datagramsOf(data, 100))
	expect(t, r, data)
}

func TestASenderThatListensServesTheReceiverThatDials(t *testing.T) {
	s := openSender(t, "tcp-listen://:0", 0)
	data := randomBytes(1 << 20)
	r := openReceiver(t, dialling(s))
	s.Write(data)
	if err := s.Close(); err != nil {
		t.Error(err)
	}
	if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, data) {
		t.Errorf("%d bytes came, and %v", len(got), err)
	}
}

// withServer returns a sender, and the connection that a TCP server has from it.
func withServer(t *testing.T) (*Sender, *net.TCPConn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	s := openSender(t, "tcp://"+listener.Addr().String(), 0)
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return s, conn.(*net.TCPConn)
}

func TestAServersBannerCostsNothing(t *testing.T) {
	s, conn := withServer(t)
	io.WriteString(conn, "welcome")
	conn.CloseWrite()
	data := randomBytes(4 << 20)
	var sending sync.WaitGroup
	defer sending.Wait()
	sending.Go(func() {
		s.Write(data)
		s.Close()
	})
	if got, err := io.ReadAll(conn); err != nil || !bytes.Equal(got, data) {
		t.Errorf("%d bytes came, and %v", len(got), err)
	}
}

func TestAServerThatLeavesBytesUnreadIsAFailure(t *testing.T) {
	s, conn := withServer(t)
	s.Write(make([]byte, 100))
	conn.Read(make([]byte, 1))
	conn.Close()
	if err := s.Close(); err == nil || !strings.HasPrefix(err.Error(), s.String()) {
		t.Errorf("got %v", err)
	}
}

func TestAnEndpointThatCannotServeNamesTheCure(t *testing.T) {
	gone := openReceiver(t, "tcp-listen://:0")
	gone.Close()
	for _, test := range []struct{ name, toSender, toReceiver string }{
		{"udp-listen://:0", "write udp://HOST:PORT", ""},
		{"udp://127.0.0.1:9", "", "write udp-listen://HOST:PORT"},
		{"serial:x?bits=7", "use bits=8", "use bits=8"},
		{dialling(gone), "start the other end", "start the other end"},
	} {
		e := parse(t, test.name)
		if test.toSender != "" {
			if _, err := OpenSender(t.Context(), e, 0); err == nil || !strings.Contains(err.Error(), test.toSender) {
				t.Errorf("sending to %s gives %v", e, err)
			}
		}
		if test.toReceiver != "" {
			if _, err := OpenReceiver(t.Context(), e); err == nil || !strings.Contains(err.Error(), test.toReceiver) {
				t.Errorf("receiving from %s gives %v", e, err)
			}
		}
	}
}
