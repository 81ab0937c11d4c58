package tunnel

import (
	"context"
	"flag"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/endpoint"
	"github.com/sssc/sssc/internal/testutil/linesim"
)

// These tests run on simulated lines, in virtual time.

var seeds = flag.Int("seeds", 5, "how many seeds each simulated line is tried with")

// A linePort is one end of a simulated line as a serial Port, and its only Conn.
type linePort struct {
	*linesim.Port
	byteTime time.Duration
}

func newLine(config linesim.Config) (a, b endpoint.Port, cable *linesim.Cable) {
	portA, portB, cable := linesim.Pair(config)
	return linePort{portA, config.ByteTime()}, linePort{portB, config.ByteTime()}, cable
}

func (p linePort) Connect(context.Context) (endpoint.Conn, error) { return p, nil }
func (p linePort) Traits() endpoint.Traits                        { return endpoint.Traits{ByteTime: p.byteTime} }
func (p linePort) String() string                                 { return "line" }
func (p linePort) CloseSend() error                               { return nil }
func (p linePort) Queue(b []byte) (int, error)                    { return p.Write(b) }

func (p linePort) Receive(b []byte) (int, netip.AddrPort, error) {
	n, err := p.Read(b)
	return n, netip.AddrPort{}, err
}

func (p linePort) Send(b []byte, _ netip.AddrPort) (int, error) {
	n, err := p.Write(b)
	if err == nil {
		err = p.Drain()
	}
	return n, err
}

// copyFile sends a file over a line, and returns the share of the line's capacity
// that it reached, from the start of both ends until both have finished.
func copyFile(t *testing.T, line linesim.Config, config Config, size int) (share float64, sent linesim.Stats) {
	t.Helper()
	file, begin := randomBytes(t, size), time.Now()
	portA, portB, cable := newLine(line)
	config.Wire = portA
	sender := startWith(t, config, file)
	config.Wire = portB
	receiver := startWith(t, config, nil)
	if sender.finish(time.Hour).Damaged || receiver.finish(time.Minute).Damaged {
		t.Errorf("damage is reported: %+v, %+v", sender.seen(), receiver.seen())
	}
	receiver.expectOutput(string(file))
	return float64(size) / time.Since(begin).Seconds() / line.Capacity(), cable.Stats(linesim.A)
}

// Each copy takes about 20 s.
func TestAFileArrivesWholeAtThePaceOfTheLine(t *testing.T) {
	for _, c := range []struct {
		line   linesim.Config
		config Config
		reach  float64
	}{
		{linesim.Clean, Config{}, 0.92},
		{linesim.RareFlips, Config{}, 0.80},
		{linesim.LostBytes, Config{}, 0.78},
		{linesim.FrequentFlips, Config{}, 0.55},
		{linesim.SlowRadio, Config{}, 0.65},
		{linesim.SlowRadio, Config{Rate: linesim.SlowRadio.Capacity()}, 0.75},
		{linesim.HalfDuplex, Config{HalfDuplex: true}, 0.60},
	} {
		name := c.line.Name
		if c.config.Rate > 0 {
			name += " with a ceiling"
		}
		t.Run(name, func(t *testing.T) {
			mean, least, dropped := 0.0, 1.0, 0
			for seed := range *seeds {
				simulate(t, fmt.Sprint(seed), func(t *testing.T) {
					share, sent := copyFile(t, c.line.WithSeed(uint64(seed)), c.config, int(20*c.reach*c.line.Capacity()))
					mean += share / float64(*seeds)
					least = min(least, share)
					dropped += sent.Dropped
				})
			}
			t.Logf("%.3f of the air rate on average, and %.3f at least; the modem dropped %d bytes", mean, least, dropped)
			if mean < c.reach {
				t.Errorf("want %.2f", c.reach)
			}
		})
	}
}
