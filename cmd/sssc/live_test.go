package main

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/wire/simplex"
)

// A faultyPort damages the writes that spoils picks.
type faultyPort struct {
	port   *linesim.Port
	spoils func() bool
}

func (s faultyPort) Write(p []byte) (int, error) {
	if s.spoils() {
		p = append([]byte{^p[0]}, p[1:]...)
	}
	return s.port.Write(p)
}

// An arrivals notes when each line was complete.
type arrivals struct {
	text  strings.Builder
	times []time.Time
}

func (a *arrivals) Write(p []byte) (int, error) {
	for range strings.Count(string(p), "\n") {
		a.times = append(a.times, time.Now())
	}
	return a.text.Write(p)
}

// sendLiveLog writes a line each period, with the command's settings for a serial
// wire. The first write of line number spoiled is damaged. It returns the longest
// that any line took to come out.
func sendLiveLog(t *testing.T, baud int, repair float64, period time.Duration, spoiled int) (longest time.Duration, s sssc.Stats) {
	// No write may wait for the line: virtual time stands still while a goroutine
	// waits for the Writer's lock.
	config := linesim.Config{Baud: baud, DriverBuffer: 1 << 20}
	near, far, _ := linesim.Pair(config)
	defer near.Close()
	defer far.Close()
	log := newKeyFileLog(t, gcmKey(t))
	log.opts.UntilEnd = true
	lines := logLines(12)
	sent := make(chan time.Time, len(lines))

	opts := sssc.WriterOptions{Repair: repair, Latency: feedLatency}
	simplex.FitStream(&opts, 0, int64(config.Capacity()))
	due := time.Now().Add(time.Duration(spoiled) * period)
	w, err := sssc.NewWriter(faultyPort{near, func() bool {
		spoil := spoiled >= 0 && !time.Now().Before(due)
		if spoil {
			spoiled = -1
		}
		return spoil
	}}, log.key, &opts)
	if err != nil {
		t.Fatal(err)
	}
	feed, logger := io.Pipe()
	began := time.Now()
	go func() {
		defer logger.Close()
		for i, line := range lines {
			at := began.Add(time.Duration(i) * period)
			time.Sleep(time.Until(at))
			sent <- at
			io.WriteString(logger, line)
		}
		time.Sleep(time.Minute) // so that the stream's end hurries no line
	}()
	closed := make(chan error)
	go func() {
		w.ReadFrom(feed)
		closed <- w.Close()
	}()

	var got arrivals
	damaged, err := readStream(&got, newFeed("the line", far), log)
	if closeErr := <-closed; damaged || err != nil || closeErr != nil || got.text.String() != strings.Join(lines, "") {
		t.Fatalf("damaged: %v; errors: %v, %v; got:\n%s", damaged, err, closeErr, &got.text)
	}
	for _, arrived := range got.times {
		longest = max(longest, arrived.Sub(<-sent))
	}
	return longest, log.stats()
}

func TestALiveLogComesOutWithinItsLatency(t *testing.T) {
	for _, baud := range []int{9600, 115200} {
		for _, period := range []time.Duration{300 * time.Millisecond, 3 * time.Second} {
			t.Run(fmt.Sprint(baud, " baud, a line each ", period), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					for _, repair := range []float64{0, 0.1} {
						if longest, _ := sendLiveLog(t, baud, repair, period, -1); longest > feedLatency/2 {
							t.Errorf("with %v of parity and no loss, a line took %v", repair, longest)
						}
					}
					var worst time.Duration
					var repaired int64
					for spoiled := range 12 {
						longest, s := sendLiveLog(t, baud, 0.1, period, spoiled)
						worst = max(worst, longest)
						repaired += min(s.Repaired, 1)
					}
					t.Logf("the slowest line took %v, and %d runs of 12 needed a repair", worst, repaired)
					if worst > feedLatency || repaired < 6 {
						t.Fail()
					}
				})
			})
		}
	}
}
