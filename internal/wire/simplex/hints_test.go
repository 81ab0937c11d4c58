package simplex

import (
	"context"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// A flowPort is a serial port with flow control, and its only Conn.
type flowPort struct {
	endpoint.Conn
	room   int           // in the driver's buffer, while the port is held
	held   bool          // nothing leaves the port
	hasCTS bool          // the port can say so
	closed chan struct{} // holds a token after Close
}

func (p *flowPort) Connect(context.Context) (endpoint.Conn, error) { return p, nil }
func (p *flowPort) Traits() endpoint.Traits                        { return endpoint.Traits{ByteTime: time.Millisecond} }
func (p *flowPort) String() string                                 { return "port" }
func (p *flowPort) IsPaused() bool                                 { return p.held && p.hasCTS }
func (p *flowPort) Send(b []byte, _ netip.AddrPort) (int, error)   { return p.Queue(b) }

func (p *flowPort) Queue(b []byte) (int, error) {
	p.room -= len(b)
	if p.room < 0 {
		return len(b), p.Drain()
	}
	return len(b), nil
}

func (p *flowPort) Drain() error {
	if !p.held {
		return nil
	}
	<-p.closed
	return net.ErrClosed
}

func (p *flowPort) Close() error {
	select {
	case p.closed <- struct{}{}:
	default:
	}
	return nil
}

func TestASenderSaysOnceThatFlowControlHoldsItsPort(t *testing.T) {
	for name, c := range map[string]struct {
		port   flowPort
		size   int
		closes bool
		hints  int64
	}{
		"a free port":            {flowPort{hasCTS: true}, 20_000, true, 0},
		"a write that waits":     {flowPort{held: true, room: 100}, 20_000, true, 1},
		"a close that waits":     {flowPort{held: true, room: 4096}, 10, true, 1},
		"a feed that fills none": {flowPort{held: true, hasCTS: true, room: 4096}, 10, false, 1},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				port := c.port
				port.closed = make(chan struct{}, 1)
				sender := keys.Must(newSender(t.Context(), &port, 0))
				var hints atomic.Int64
				sender.OnHint(func(string) { hints.Add(1) })
				go func() {
					sender.Write(make([]byte, c.size))
					if c.closes {
						sender.Close()
					}
				}()
				time.Sleep(4 * time.Second)
				soon := hints.Load()
				time.Sleep(time.Minute)
				if soon != c.hints || hints.Load() != c.hints {
					t.Errorf("%d hints came within 4 s, and %d in all", soon, hints.Load())
				}
			})
		})
	}
}

// A floodingPort is a serial port on which bytes come as fast as they are read.
type floodingPort struct{ flowPort }

func (*floodingPort) Receive(p []byte) (int, netip.AddrPort, error) {
	return len(p), netip.AddrPort{}, nil
}

func TestAReceiverSaysAtOnceThatItsConsumerIsTooSlow(t *testing.T) {
	for name, c := range map[string]struct {
		traits endpoint.Traits
		hints  int64
	}{
		"a serial line":               {endpoint.Traits{ByteTime: time.Millisecond}, 1},
		"TCP, which slows its sender": {endpoint.Traits{Calls: true}, 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			receiver := keys.Must(newReceiver(t.Context(), fakePort{new(floodingPort), c.traits}, 4*readSize))
			defer receiver.Close()
			var hints atomic.Int64
			receiver.OnHint(func(string) { hints.Add(1) })
			// The hint comes again only after a pause.
			for i, pause := range []time.Duration{0, time.Second, lossHintPause} {
				time.Sleep(pause)
				receiver.Read(make([]byte, 2*readSize))
				synctest.Wait()
				if want := c.hints * int64(1+i/2); hints.Load() != want {
					t.Errorf("%s: %d hints after read %d", name, hints.Load(), i)
				}
			}
		})
	}
}

func TestALaterLossOfDatagramsGetsAHintOfItsOwn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var watch undeliveredWatch
		for _, step := range []struct {
			when  string
			wait  time.Duration
			count int64
			want  bool
		}{
			{"before any loss", 0, 0, false},
			{"at the first loss", 0, 1, true},
			{"as that goes on", time.Second, 9, false},
			{"long after it has ended", time.Hour, 9, false},
			{"at a new loss", 0, 10, true},
		} {
			time.Sleep(step.wait)
			if got := watch.isNews(step.count); got != step.want {
				t.Errorf("%s: got %v", step.when, got)
			}
		}
	})
}
