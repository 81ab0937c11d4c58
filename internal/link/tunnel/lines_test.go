package tunnel

import (
	"bytes"
	"context"
	"encoding/binary"
	"flag"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// These tests run on simulated lines, in virtual time.

var seeds = flag.Int("seeds", 8, "how many seeds each simulated line is tried with")

// A linePort is one end of a simulated line as a serial Port, and its only Conn.
type linePort struct {
	*linesim.Port
	traits endpoint.Traits
}

// A codedLine is a simulated line, and says which of its ends have fec=on.
type codedLine struct {
	linesim.Config
	fec [2]bool
}

func plainLine(line linesim.Config) codedLine { return codedLine{Config: line} }
func withFEC(line linesim.Config) codedLine   { return codedLine{line, [2]bool{true, true}} }

func (l codedLine) lay() (a, b endpoint.Port, cable *linesim.Cable) {
	cable = linesim.NewCable(l.Config)
	return l.open(cable, linesim.A), l.open(cable, linesim.B), cable
}

func (l codedLine) open(cable *linesim.Cable, end linesim.End) linePort {
	return linePort{cable.Open(end), endpoint.Traits{ByteTime: l.ByteTime(), LineCode: l.fec[end]}}
}

func newLine(config linesim.Config) (a, b endpoint.Port, cable *linesim.Cable) {
	return plainLine(config).lay()
}

func (p linePort) Connect(context.Context) (endpoint.Conn, error) { return p, nil }
func (p linePort) Traits() endpoint.Traits                        { return p.traits }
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

// seededRun makes a run's jitter repeatable.
func seededRun(seed uint64, end linesim.End) (run session.RunID) {
	binary.BigEndian.PutUint64(run[:], 2*seed+uint64(end))
	return run
}

// copyFile sends a file over a line, and returns the share of the line's capacity
// that it reached, from the start of both ends until the sender has finished.
func copyFile(t *testing.T, line linesim.Config, config Config, size int) (share float64, sent linesim.Stats) {
	t.Helper()
	share, sent, _ = plainLine(line).copyFile(t, config, size)
	return share, sent
}

func (line codedLine) copyFile(t *testing.T, config Config, size int) (share float64, sent linesim.Stats, receiver *end) {
	t.Helper()
	file, begin := randomBytes(t, size), time.Now()
	portA, portB, cable := line.lay()
	config.Wire = portA
	sender, receiver := &end{}, &end{}
	sender.start(t, config, bytes.NewReader(file), true, seededRun(line.Seed, linesim.A))
	config.Wire = portB
	receiver.start(t, config, bytes.NewReader(nil), false, seededRun(line.Seed, linesim.B))
	sender.finish(time.Hour)
	took := time.Since(begin)
	if sender.stats.Damaged || receiver.finish(time.Minute).Damaged {
		t.Errorf("damage is reported: %+v, %+v", sender.seen(), receiver.seen())
	}
	receiver.expectOutput(string(file))
	return float64(size) / took.Seconds() / line.Capacity(), cable.Stats(linesim.A), receiver
}

// Each copy takes about 20 s.
func TestAFileArrivesWholeAtThePaceOfTheLine(t *testing.T) {
	testenv.Slow(t, "copies a file over each line many times")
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

func TestOtherLinesAndKeysGetAFileAcross(t *testing.T) {
	testenv.Slow(t, "copies a file over nine more lines")
	radio := linesim.HalfDuplex
	radio.AirBaud = 38400
	for name, c := range map[string]struct {
		line   linesim.Config
		config Config
		reach  float64
	}{
		"1,200 baud":                        {linesim.Config{Baud: 1200}, Config{}, 0.7},
		"1,200 baud, noisy":                 {linesim.Config{Baud: 1200, Faults: linesim.FrequentFlips.Faults}, Config{}, 0.4},
		"air at 1,200 baud":                 {linesim.Config{Baud: 9600, AirBaud: 1200}, Config{}, 0.4},
		"air at 1,200 baud, with a ceiling": {linesim.Config{Baud: 9600, AirBaud: 1200}, Config{Rate: 120}, 0.7},
		"a satellite":                       {linesim.Config{Delay: 600 * time.Millisecond, Faults: linesim.RareFlips.Faults}, Config{}, 0.5},
		"one flip in 2,000":                 {linesim.Config{Faults: linesim.BothWays(linesim.Faults{FlippedBit: 5e-4})}, Config{}, 0.2},
		"half duplex and slow air":          {radio, Config{HalfDuplex: true}, 0.5},
		"a feedback cipher":                 {linesim.RareFlips, Config{Key: feedbackKey}, 0.7},
		"a fixed frame":                     {linesim.RareFlips, Config{Frame: 256}, 0.7},
	} {
		simulate(t, name, func(t *testing.T) {
			share, sent := copyFile(t, c.line, c.config, max(int(15*c.line.Capacity()), 20_000))
			t.Logf("%.3f of the air rate; %+v", share, sent)
			if share < c.reach {
				t.Errorf("want %.2f", c.reach)
			}
		})
	}
}

func TestFilesCrossBothWaysAtOnceOnEveryLine(t *testing.T) {
	for _, line := range linesim.Presets() {
		simulate(t, line.Name, func(t *testing.T) {
			portA, portB, _ := newLine(line)
			seconds := testenv.Pick(3.0, 10.0)
			size, begin := int(seconds*line.Capacity()), time.Now()
			files := [2][]byte{randomBytes(t, size), randomBytes(t, size+1)}
			a := startWith(t, Config{Wire: portA, HalfDuplex: line.HalfDuplex}, files[0])
			b := startWith(t, Config{Wire: portB, HalfDuplex: line.HalfDuplex}, files[1])
			if a.finish(time.Minute).Damaged || b.finish(patience).Damaged {
				t.Errorf("damage is reported: %+v, %+v", a.seen(), b.seen())
			}
			t.Logf("%.3f of the air rate each way", seconds/time.Since(begin).Seconds())
			a.expectOutput(string(files[1]))
			b.expectOutput(string(files[0]))
		})
	}
}

func TestAFileSurvivesACableThatIsOutFor30Seconds(t *testing.T) {
	for _, line := range linesim.Presets() {
		simulate(t, line.Name, func(t *testing.T) {
			if line.Name != linesim.RareFlips.Name && !line.HalfDuplex {
				testenv.Slow(t, "repeats the outage on one more line")
			}
			line.Outages = []linesim.Outage{{Start: 3 * time.Second, Length: 30 * time.Second}}
			size := int(8 * line.Capacity())
			share, _ := copyFile(t, line, Config{HalfDuplex: line.HalfDuplex}, size)
			if took := 8 / share; took > 50 {
				t.Errorf("it took %.1f s", took)
			}
		})
	}
}

func TestARateIsACeiling(t *testing.T) {
	simulate(t, "a tenth of the line", func(t *testing.T) {
		begin := time.Now()
		_, sent := copyFile(t, linesim.Clean, Config{Rate: 1152}, 30_000)
		if rate := float64(sent.Sent) / time.Since(begin).Seconds(); rate > 1.01*1152 || rate < 0.9*1152 {
			t.Errorf("%.0f bytes a second went on the wire", rate)
		}
	})
}

// startOnLine returns two ends on terminals that are up.
func startOnLine(t *testing.T, line linesim.Config, config Config) (a, b *end, cable *linesim.Cable) {
	portA, portB, cable := newLine(line)
	config.Wire = portA
	a = start(t, config)
	config.Wire = portB
	b = start(t, config)
	a.await(session.PeerUp, patience)
	b.await(session.PeerUp, patience)
	return a, b, cable
}

func TestSmallWritesTakeAtMostTwiceTheirSizeOfTheWire(t *testing.T) {
	for _, baud := range []int{19200, 57600, 115200, 921600} {
		simulate(t, fmt.Sprint(baud), func(t *testing.T) {
			const seconds, size = 10, 8
			a, b, cable := startOnLine(t, linesim.Config{Baud: baud}, Config{})
			onWire := func() int { return cable.Stats(linesim.A).Sent + cable.Stats(linesim.B).Sent }
			before, begin := onWire(), time.Now()
			for i := range seconds * 960 / size {
				time.Sleep(time.Until(begin.Add(time.Duration(i) * size * time.Second / 960)))
				a.stdin.Write(make([]byte, size))
			}
			used := (onWire() - before) / seconds
			t.Logf("960 bytes a second take %d of the wire, both ways together", used)
			if used > 2*960 {
				t.Error("want at most twice as many")
			}
			b.within(time.Second/2, "last write", func() bool { return len(b.got()) == seconds*960 })
		})
	}
}

func TestAKeystrokeAndEachRequestGoAtOnce(t *testing.T) {
	simulate(t, "57600", func(t *testing.T) {
		a, b, _ := startOnLine(t, linesim.Config{Baud: 57600}, Config{})
		time.Sleep(time.Second)
		for i := range 30 {
			a.say(fmt.Sprint("q", i))
			b.hear(fmt.Sprint("q", i), 50*time.Millisecond)
			b.say(fmt.Sprint("r", i))
			a.hear(fmt.Sprint("r", i), 50*time.Millisecond)
		}
	})
}

func TestCtrlCStopsAFloodSoon(t *testing.T) {
	simulate(t, "57600", func(t *testing.T) {
		remote, desk, _ := startOnLine(t, linesim.Config{Baud: 57600}, Config{})
		go func() {
			for remote.got() == "" {
				remote.stdin.Write(make([]byte, 1000))
			}
			remote.stdin.Write([]byte("prompt"))
		}()
		time.Sleep(20 * time.Second)
		begin := time.Now()
		desk.say("\x03")
		desk.hear("prompt", 2*time.Second)
		t.Logf("the prompt came after %v", time.Since(begin))
	})
}

// sendReadings sends numbered datagrams of a size for 20 s, and returns the age of each on arrival.
func sendReadings(t *testing.T, line linesim.Config, size int, interval time.Duration) (ages []time.Duration, count int, sender *end) {
	ages, count, sender, _ = plainLine(line).sendReadings(t, size, interval)
	return ages, count, sender
}

func (line codedLine) sendReadings(t *testing.T, size int, interval time.Duration) (ages []time.Duration, count int, sender, receiver *end) {
	portA, portB, _ := line.lay()
	near, far := fakeUDP(), fakeUDP()
	sensor, collector := near.plug(0), far.plug(1)
	sender = start(t, Config{Wire: portA, Plain: near.plug(1)})
	receiver = start(t, Config{Wire: portB, Plain: far.plug(0)})

	count = int(20 * time.Second / interval)
	begin, done := time.Now(), make(chan struct{})
	go func() {
		defer close(done)
		for buffer := make([]byte, 100); ; {
			n, _, err := collector.Receive(buffer)
			if err != nil {
				return
			}
			if n != size {
				t.Errorf("a datagram came with %d bytes", n)
			}
			ages = append(ages, time.Since(begin)-time.Duration(binary.BigEndian.Uint32(buffer))*interval)
		}
	}()
	for i := range count {
		reading := make([]byte, size)
		binary.BigEndian.PutUint32(reading, uint32(i))
		sensor.Send(reading, netip.AddrPort{})
		time.Sleep(interval)
	}
	time.Sleep(5 * time.Second)
	collector.Close()
	<-done
	return ages, count, sender, receiver
}

func TestDatagramsStayFresh(t *testing.T) {
	const size = 30
	for _, c := range []struct {
		baud, hertz int
		oldest      time.Duration
		allArrive   bool
	}{
		{19200, 20, time.Second, true},
		{9600, 20, 2 * time.Second, true},
		{9600, 100, 2 * time.Second, false},
	} {
		simulate(t, fmt.Sprint(c.baud, " baud, ", c.hertz, " Hz"), func(t *testing.T) {
			ages, count, sender := sendReadings(t, linesim.Config{Baud: c.baud}, size, time.Second/time.Duration(c.hertz))
			t.Logf("%d of %d arrived, the oldest after %v", len(ages), count, slices.Max(ages))
			if slices.Max(ages) > c.oldest || c.allArrive != (len(ages) == count) {
				t.Errorf("want none over %v old", c.oldest)
			}
			if stats := sender.interrupt(); stats.Dropped != int64(size*(count-len(ages))) || stats.Damaged == c.allArrive {
				t.Errorf("the totals are %+v", stats)
			}
		})
	}
}

func TestNoDatagramIsSentLateAfterAFade(t *testing.T) {
	for _, baud := range []int{9600, 57600} {
		simulate(t, fmt.Sprint(baud), func(t *testing.T) {
			fade := linesim.Outage{Start: 3 * time.Second, Length: 12 * time.Second}
			ages, count, sender := sendReadings(t, linesim.Config{Baud: baud, Outages: []linesim.Outage{fade}}, 8, 500*time.Millisecond)
			if slices.Max(ages) > time.Second || len(ages) < count/3 {
				t.Errorf("%d of %d arrived, the oldest after %v", len(ages), count, slices.Max(ages))
			}
			sender.await(session.Dropped, 0)
		})
	}
}

func TestDatagramsWaitForTheFirstHandshake(t *testing.T) {
	simulate(t, "57600", func(t *testing.T) {
		late := linesim.Outage{Length: 10 * time.Second}
		ages, count, _ := sendReadings(t, linesim.Config{Baud: 57600, Outages: []linesim.Outage{late}}, 8, 500*time.Millisecond)
		if len(ages) != count || ages[0] < late.Length {
			t.Errorf("%d of %d arrived, the first after %v", len(ages), count, ages[0])
		}
	})
}

func TestHalfDuplexEndsFindEachOtherAgainAfterARestart(t *testing.T) {
	for seed := range uint64(*seeds) {
		simulate(t, fmt.Sprint(seed), func(t *testing.T) {
			line := linesim.HalfDuplex.WithSeed(seed)
			cable := linesim.NewCable(line)
			launch := func(side linesim.End, run uint64) *end {
				port := plainLine(line).open(cable, side)
				return startAs(t, Config{Wire: port, HalfDuplex: true}, seededRun(100*seed+run, side))
			}
			a := launch(linesim.A, 0)
			for run := range uint64(4) {
				b := launch(linesim.B, run)
				b.await(session.PeerUp, 10*time.Second)
				converse(a, b, fmt.Sprint("run ", run), 4*time.Second)
				if run%2 == 0 {
					b.link.Wire.Close() // so that it says no goodbye
				}
				b.interrupt()
			}
		})
	}
}
