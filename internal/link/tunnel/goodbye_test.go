package tunnel

import (
	"io"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/linesim"
)

func TestADatagramThatCrossesTheGoodbyeIsDelivered(t *testing.T) {
	simulate(t, "radio", func(t *testing.T) {
		portA, portB, _ := newLine(linesim.Config{Delay: 100 * time.Millisecond})
		base, field := fakeUDP(), fakeUDP()
		collector, sensor := base.plug(1), field.plug(0)
		desk := startChannels(t, Config{Wire: portA}, seededRun(1, linesim.A), Channel{"gps", base.plug(0)})
		startChannels(t, Config{Wire: portB}, seededRun(1, linesim.B), Channel{"gps", field.plug(1)})
		desk.await(session.PeerUp, patience)
		time.Sleep(2 * time.Second)

		sensor.Send([]byte("last"), netip.AddrPort{})
		stats := desk.interrupt()
		if got := collector.take(); len(got) != 1 || stats.Damaged {
			t.Errorf("%q arrived, after %+v", got, desk.seen())
		}
	})
}

// As in a script that stops the link once its client has finished. The word that the
// connection has closed is then still waiting, or on its way.
func TestAnEndThatStopsRightAfterItsLastClientHasLostNothing(t *testing.T) {
	for _, pause := range []time.Duration{time.Millisecond, 50 * time.Millisecond, 200 * time.Millisecond} {
		simulate(t, pause.String(), func(t *testing.T) {
			portA, portB, _ := newLine(linesim.Config{Delay: 100 * time.Millisecond})
			web := newMemoryListener()
			server := memoryPort{serve: func(conn net.Conn) { conn.Write(make([]byte, pageSize)) }}
			desk := startChannels(t, Config{Wire: portA}, seededRun(1, linesim.A), Channel{"web", web})
			station := startChannels(t, Config{Wire: portB}, seededRun(1, linesim.B), Channel{"web", server})
			client := web.dial()
			io.ReadAll(client)
			client.Close()

			time.Sleep(pause)
			if desk.interrupt().Damaged || station.interrupt().Damaged {
				t.Errorf("damage is reported: %+v, %+v", desk.seen(), station.seen())
			}
		})
	}
}
