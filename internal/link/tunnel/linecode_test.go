package tunnel

import (
	"fmt"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

func flipsOneIn(bits int) linesim.Config {
	line := linesim.RareFlips
	line.Name = fmt.Sprint("one-flip-in-", bits)
	line.Faults = linesim.BothWays(linesim.Faults{FlippedBit: 1 / float64(bits)})
	return line
}

// Each copy takes about 20 s.
func TestTheLineCodeKeepsMostOfALineWithBitErrors(t *testing.T) {
	testenv.Slow(t, "copies a file over each line many times")
	for _, c := range []struct {
		line  codedLine
		reach float64
	}{
		{withFEC(linesim.RareFlips), 0.74},
		{withFEC(linesim.FrequentFlips), 0.74},
		{withFEC(linesim.HeavyFlips), 0.72},
		{withFEC(linesim.ExtremeFlips), 0.68},
		{plainLine(flipsOneIn(30_000)), 0.70},
		{plainLine(linesim.HeavyFlips), 0.07},
	} {
		t.Run(fmt.Sprint(c.line.Name, ", fec ", c.line.fec[0]), func(t *testing.T) {
			mean, least := 0.0, 1.0
			for seed := range *seeds {
				simulate(t, fmt.Sprint(seed), func(t *testing.T) {
					line := c.line
					line.Seed = uint64(seed)
					share, _, _ := line.copyFile(t, Config{}, int(20*c.reach*line.Capacity()))
					mean += share / float64(*seeds)
					least = min(least, share)
				})
			}
			t.Logf("%.3f of the air rate on average, and %.3f at least", mean, least)
			if mean < c.reach {
				t.Errorf("want %.2f", c.reach)
			}
		})
	}
}

func TestTheLineCodeSavesDatagrams(t *testing.T) {
	for _, line := range []codedLine{withFEC(linesim.HeavyFlips), plainLine(linesim.HeavyFlips)} {
		arrived, sent := 0, 0
		for seed := range *seeds {
			simulate(t, fmt.Sprint(seed), func(t *testing.T) {
				line.Seed = uint64(seed)
				ages, count, _, _ := line.sendReadings(t, 40, 100*time.Millisecond)
				arrived += len(ages)
				sent += count
			})
		}
		t.Logf("fec %v: %d of %d arrived", line.fec[0], arrived, sent)
		if line.fec[0] != (arrived >= sent*99/100) {
			t.Error("want 99% with the code, and fewer without")
		}
	}
}

func TestTheLineCodeWorksOnEveryLineAndWithEveryKey(t *testing.T) {
	type run struct {
		line   linesim.Config
		config Config
	}
	runs := map[string]run{
		"a feedback cipher": {linesim.HeavyFlips, Config{Key: feedbackKey}},
		"1,200 baud":        {linesim.Config{Baud: 1200, Faults: linesim.HeavyFlips.Faults}, Config{}},
	}
	for _, line := range testenv.Pick([]linesim.Config{linesim.HalfDuplex}, linesim.Presets()) {
		runs[line.Name] = run{line, Config{HalfDuplex: line.HalfDuplex}}
	}
	for name, c := range runs {
		simulate(t, name, func(t *testing.T) {
			share, sent, receiver := withFEC(c.line).copyFile(t, c.config, max(int(10*c.line.Capacity()), 20_000))
			t.Logf("%.3f of the air rate; %d bytes corrected; %+v", share, receiver.stats.Corrected, sent)
			if share < 0.5 || receiver.stats.Corrected < int64(sent.Flipped)/2 {
				t.Error("want half of the line, and the corrections counted")
			}
		})
	}
}

func TestARateCountsTheLineCode(t *testing.T) {
	simulate(t, "a tenth of the line", func(t *testing.T) {
		begin := time.Now()
		_, sent, _ := withFEC(linesim.Clean).copyFile(t, Config{Rate: 1152}, 30_000)
		if rate := float64(sent.Sent) / time.Since(begin).Seconds(); rate > 1.01*1152 || rate < 0.9*1152 {
			t.Errorf("%.0f bytes a second went on the wire", rate)
		}
	})
}

func TestABareLinkCanHaveTheLineCode(t *testing.T) {
	simulate(t, "serial", func(t *testing.T) {
		portA, portB, _ := withFEC(linesim.HeavyFlips).lay()
		file := randomBytes(t, 20_000)
		receiver := startWith(t, Config{Wire: portB, Bare: true}, nil)
		startWith(t, Config{Wire: portA, Bare: true}, file).finish(patience)
		receiver.expectOutput(string(file))
	})
}

func TestEachEndSaysWhenOnlyOneHasTheLineCode(t *testing.T) {
	simulate(t, "serial", func(t *testing.T) {
		portA, portB, _ := codedLine{linesim.RareFlips, [2]bool{true, false}}.lay()
		coded, uncoded := start(t, Config{Wire: portA}), start(t, Config{Wire: portB})
		time.Sleep(time.Minute)
		coded.expectHints(session.ReasonUncoded)
		uncoded.expectHints(session.ReasonCoded)
		coded.expectNo(session.PeerUp)
		uncoded.expectNo(session.PeerUp)
	})
}

func TestTheLineCodeIsAdvisedOnlyWhereItWouldPay(t *testing.T) {
	testenv.Slow(t, "copies a file over each line")
	manyLostBytes := linesim.Config{Name: "many-lost-bytes", Faults: linesim.BothWays(linesim.Faults{LostByte: 1e-3})}
	for _, c := range []struct {
		line   linesim.Config
		advice int
	}{
		{linesim.RareFlips, 0}, {linesim.LostBytes, 0}, {manyLostBytes, 0}, {linesim.SlowRadio, 0},
		{linesim.FrequentFlips, 1}, {linesim.HeavyFlips, 1},
	} {
		size := int(40 * c.line.Capacity())
		if c.advice > 0 {
			size /= 8
		}
		for name, config := range map[string]Config{"aes-gcm": {}, "aes": {Key: feedbackKey}} {
			simulate(t, c.line.Name+", "+name, func(t *testing.T) {
				_, _, receiver := plainLine(c.line).copyFile(t, config, size)
				if got := len(receiver.seen(session.BitErrors)); got != c.advice {
					t.Errorf("it was advised %d times", got)
				}
			})
		}
	}
	simulate(t, "datagrams", func(t *testing.T) {
		_, _, _, receiver := plainLine(linesim.HeavyFlips).sendReadings(t, 40, 100*time.Millisecond)
		receiver.await(session.BitErrors, 0)
	})
}
