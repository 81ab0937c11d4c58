package transfer_test

// Transfers over a real link, on simulated lines in virtual time.

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/link"
)

var seeds = flag.Int("seeds", 1, "how many seeds the tests of lines and of the model take")

var key = keys.Must(sssc.GenerateKey(sssc.AESGCM, nil))

func linkOn(port io.ReadWriteCloser, line linesim.Config) *link.Conn {
	rate := float64(time.Second) / float64(line.ByteTime())
	return keys.Must(link.New(port, key, &link.Options{Rate: rate, HalfDuplex: line.HalfDuplex}))
}

// timeOn returns the virtual time that a use of both ends of a link takes.
func timeOn(t *testing.T, line linesim.Config, use func(t *testing.T, a, b *link.Conn)) (took time.Duration) {
	synctest.Test(t, func(t *testing.T) {
		a, b, _ := linesim.Pair(line)
		start := time.Now()
		use(t, linkOn(a, line), linkOn(b, line))
		took = time.Since(start)
		time.Sleep(time.Minute) // for the goroutines of the links to end
	})
	return took
}

func timeToTransfer(t *testing.T, line linesim.Config, files tree) time.Duration {
	batch, _ := batchOf(t, files.writeTo(t, t.TempDir()))
	r := &receiver{dir: t.TempDir()}
	took := timeOn(t, line, func(t *testing.T, a, b *link.Conn) {
		check(t, errors.Join(exchange(batch, r, a, b)))
	})
	wantTree(t, r.dir, files)
	return took
}

func timeToCopy(t *testing.T, line linesim.Config, data string) time.Duration {
	return timeOn(t, line, func(t *testing.T, a, b *link.Conn) {
		closed := make(chan error)
		go func() {
			io.WriteString(a, data)
			closed <- a.Close()
		}()
		_, err := io.Copy(io.Discard, b)
		b.Close()
		check(t, errors.Join(err, <-closed))
	})
}

func TestALargeFileKeepsThePaceOfTheLink(t *testing.T) {
	t.Parallel()
	const seconds = 60 // that the file would take at the air rate
	lines := linesim.Presets()
	if *seeds == 1 {
		// The times on a noisy line differ by chance, which takes many seeds to even out.
		lines = lines[:1]
	}
	for _, line := range lines {
		data := noise("large", int(seconds*line.Capacity()))
		var bare, named time.Duration
		for seed := range uint64(*seeds) {
			bare += timeToCopy(t, line.WithSeed(seed), data)
			named += timeToTransfer(t, line.WithSeed(seed), tree{"large": data})
		}
		ratio := bare.Seconds() / named.Seconds()
		t.Logf("%-15s a file takes %.3f of the air rate, which is %.3f of what bare bytes do", line.Name, seconds*float64(*seeds)/named.Seconds(), ratio)
		if ratio < 0.97 {
			t.Errorf("%s: a file reaches only %.3f of the link's pace", line.Name, ratio)
		}
	}
}

func TestAFileCostsNoRoundTrip(t *testing.T) {
	testenv.Slow(t, "sends 500 files twice")
	t.Parallel()
	files := tree{}
	for i := range 500 {
		name := fmt.Sprintf("file-%03d", i)
		files[name] = noise(name, 200)
	}
	near := timeToTransfer(t, linesim.Config{}, files)
	far := timeToTransfer(t, linesim.Config{Delay: 100 * time.Millisecond}, files)
	t.Logf("500 files of 200 bytes take %v with no delay, and %v with 100 ms each way", near, far)
	if roundTrips := (far - near) / (200 * time.Millisecond); roundTrips > 15 {
		t.Errorf("the delay has cost %d round trips", roundTrips)
	}
}

func TestAKillCostsAtMostFiveSecondsOfTheLine(t *testing.T) {
	t.Parallel()
	line := linesim.RareFlips
	files := tree{"f": noise("f", 300_000)}
	from := files.writeTo(t, t.TempDir())
	for _, victim := range []string{"sender", "receiver"} {
		r := &receiver{dir: t.TempDir()}
		var sent int64
		for _, isKilled := range []bool{true, false} {
			batch, _ := batchOf(t, from)
			synctest.Test(t, func(t *testing.T) {
				portA, portB, _ := linesim.Pair(line)
				a, b := linkOn(portA, line), linkOn(portB, line)
				if isKilled {
					// A killed end says no goodbye. The other learns of it from the next run.
					port, other := portA, portB
					if victim == "receiver" {
						port, other = portB, portA
					}
					time.AfterFunc(15*time.Second, func() { port.Close() })
					time.AfterFunc(45*time.Second, func() { other.Close() })
				}
				if err := errors.Join(exchange(batch, r, a, b)); (err != nil) != isKilled {
					t.Errorf("killed: %v, but the copy ended in %v", isKilled, err)
				}
				sent += a.Stats().Sent
				time.Sleep(time.Minute)
			})
		}
		wantTree(t, r.dir, files)
		twice := float64(sent-300_000) / line.Capacity()
		t.Logf("after a kill of the %s, %.1f s of the line was sent twice", victim, twice)
		if twice > 5 {
			t.Errorf("that is more than 5 s")
		}
	}
}

// BenchmarkConnection is a large file through a link on loopback, from disk to disk.
func BenchmarkConnection(b *testing.B) {
	const size = 256 << 20
	batch, _ := batchOf(b, tree{"f": noise("f", size)}.writeTo(b, b.TempDir()))
	b.SetBytes(size)
	for b.Loop() {
		listener := keys.Must(link.OpenEndpoint(context.Background(), "tcp-listen://127.0.0.1:0"))
		dialler := keys.Must(link.OpenEndpoint(context.Background(), "tcp"+listener.Address()[len("tcp-listen"):]))
		answered := make(chan *link.Conn)
		go func() { answered <- keys.Must(listener.Connect(context.Background(), key, nil)) }()
		conn := keys.Must(dialler.Connect(context.Background(), key, nil))
		check(b, errors.Join(exchange(batch, &receiver{dir: b.TempDir()}, conn, <-answered)))
		listener.Close()
	}
}
