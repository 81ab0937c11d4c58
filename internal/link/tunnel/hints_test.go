package tunnel

import (
	"context"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// hintsGiven returns the reasons of an end's NoPeer events, in order.
func (e *end) hintsGiven() (reasons []string) {
	for _, event := range e.seen(session.NoPeer) {
		reasons = append(reasons, event.Reason)
	}
	return reasons
}

func (e *end) expectHints(reasons ...string) {
	e.t.Helper()
	if got := e.hintsGiven(); !slices.Equal(got, reasons) {
		e.t.Errorf("the hints are %q; want %q", got, reasons)
	}
}

func TestAirThatIsTooSlowForTheHandshakeIsNamedWithItsRate(t *testing.T) {
	for _, line := range []linesim.Config{{Baud: 9600, AirBaud: 1200}, {Baud: 57600, AirBaud: 1200}, {Baud: 9600, AirBaud: 600}} {
		simulate(t, fmt.Sprint(line.Baud, " and ", line.AirBaud), func(t *testing.T) {
			portA, portB, _ := newLine(line)
			first := start(t, Config{Wire: portA})
			time.Sleep(5 * time.Second)
			second := start(t, Config{Wire: portB})
			time.Sleep(10 * time.Second)
			first.expectHints(session.ReasonNothing, session.ReasonSlow)
			second.expectHints(session.ReasonSlow)
			if rate := first.seen(session.NoPeer)[1].Rate; math.Abs(rate/line.Capacity()-1) > 0.05 {
				t.Errorf("it has measured %.0f bytes a second", rate)
			}
		})
		simulate(t, fmt.Sprint(line.Baud, " and ", line.AirBaud, ", cured"), func(t *testing.T) {
			a, b, _ := startOnLine(t, line, Config{Rate: line.Capacity()})
			a.expectHints()
			b.expectHints()
		})
	}
}

func TestAHalfDuplexLineIsNotTakenForASlowOne(t *testing.T) {
	for seed := range uint64(testenv.Pick(2, *seeds)) {
		simulate(t, fmt.Sprint(seed), func(t *testing.T) {
			portA, portB, _ := newLine(linesim.Config{Baud: 9600, HalfDuplex: true, Delay: 50 * time.Millisecond})
			a := startAs(t, Config{Wire: portA}, seededRun(seed, linesim.A))
			startAs(t, Config{Wire: portB}, seededRun(seed, linesim.B))
			time.Sleep(30 * time.Second)
			if slices.Contains(a.hintsGiven(), session.ReasonSlow) {
				t.Errorf("the hints are %q", a.hintsGiven())
			}
		})
	}
}

// A heldPort is a serial port whose CTS line is low: a write returns only when it is closed.
type heldPort struct{ *jack }

func (p heldPort) Connect(context.Context) (endpoint.Conn, error) { return p, nil }

func (p heldPort) Send([]byte, netip.AddrPort) (int, error) {
	<-p.closed
	return 0, net.ErrClosed
}

func TestAPortThatTakesNoBytesIsNamed(t *testing.T) {
	simulate(t, "serial", func(t *testing.T) {
		w := fakeSerial(115200)
		held := start(t, Config{Wire: heldPort{w.plug(0)}})
		start(t, Config{Wire: w.plug(1)})
		time.Sleep(time.Minute)
		held.expectHints(session.ReasonBlocked)
	})
}
