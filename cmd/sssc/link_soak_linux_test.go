package main

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

var soakTime = flag.Duration("soak", testenv.Pick(time.Second, 3*time.Second), "how long TestLinkSoak runs")

const (
	soakStall     = 10 * time.Second // on a loaded machine; the promised time is tested on a fake clock
	soakMaxRSS    = 32 << 20
	gaugeVariable = "SSSC_TEST_GAUGE"
)

// A gauge is one look at a process of the soak.
type gauge struct{ Goroutines, Heap, PeakRSS int }

// Under the soak, sssc writes gauges to its fourth file.
func init() {
	if os.Getenv(gaugeVariable) == "" {
		return
	}
	go func() {
		out := json.NewEncoder(os.NewFile(3, "gauges"))
		for pause := 250 * time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
			time.Sleep(pause)
			runtime.GC()
			var m runtime.MemStats
			runtime.ReadMemStats(&m)
			g := gauge{Goroutines: runtime.NumGoroutine(), Heap: int(m.HeapAlloc)}
			_, peak, _ := strings.Cut(string(keys.Must(os.ReadFile("/proc/self/status"))), "VmHWM:")
			fmt.Sscan(peak, &g.PeakRSS)
			g.PeakRSS <<= 10
			out.Encode(g)
		}
	}()
}

// TestLinkSoak runs sssc link over each noisy wire, with data both ways, and
// kills ends at random. In the first third one end lives on, and in the second
// the other, so that a leak has time to show.
func TestLinkSoak(t *testing.T) {
	t.Parallel()
	var all sync.WaitGroup
	for name, lay := range noisyWires {
		all.Go(func() {
			t.Run(name, func(t *testing.T) {
				(&soak{t: t, key: newLinkKey(t), wires: lay(t)}).run(streamtest.Rand(t))
			})
		})
	}
	all.Wait()
}

type soak struct {
	t     *testing.T
	key   string
	wires [2]string
	ends  [2]*soakEnd

	written  sync.Map // by run number: *atomic.Uint64, how many words it was given
	runs     uint64
	verified int64
	peak     gauge
	slowest  time.Duration
}

func (s *soak) run(r *rand.Rand) {
	s.ends = [2]*soakEnd{s.start(0), s.start(1)}
	s.awaitTraffic()
	kills := 0
	for begin := time.Now(); (time.Since(begin) < *soakTime || kills < 2) && !s.t.Failed(); kills++ {
		time.Sleep(time.Duration(r.Int64N(int64(min(*soakTime/4, 3*time.Second)))))
		s.awaitTraffic()
		side := int(3 * time.Since(begin) / *soakTime)
		if side > 1 {
			side = r.IntN(2)
		}
		s.kill(s.ends[side])
		time.Sleep(time.Duration(r.Float64() * r.Float64() * float64(min(*soakTime/8, 4*time.Second))))
		s.ends[side] = s.start(side)
		s.awaitTraffic()
	}
	s.kill(s.ends[0])
	s.kill(s.ends[1])
	s.t.Logf("%d kills; %d bytes verified; longest wait %v; at most %d goroutines, %d KiB of heap, %d KiB resident",
		kills, s.verified, s.slowest.Round(time.Millisecond), s.peak.Goroutines, s.peak.Heap>>10, s.peak.PeakRSS>>10)
	if s.peak.PeakRSS > soakMaxRSS && !raceDetectorIsOn() {
		s.t.Errorf("an end took more than %d MiB", soakMaxRSS>>20)
	}
}

// awaitTraffic waits until each end gives out more from the other's present run.
func (s *soak) awaitTraffic() {
	begin, before := time.Now(), [2]uint64{s.ends[0].latest.Load(), s.ends[1].latest.Load()}
	for side, e := range s.ends {
		for e.latest.Load() <= max(before[side], s.ends[1-side].run<<indexBits) && !s.t.Failed() {
			time.Sleep(10 * time.Millisecond)
			if time.Since(begin) > soakStall {
				s.t.Errorf("side %d has stalled", side)
			}
		}
	}
	s.slowest = max(s.slowest, time.Since(begin))
}

// An end's input is 8-byte words. Each is its run and
// its index, times an odd number, so that a wrong byte makes a word never sent.
const (
	indexBits  = 32
	scramble   = 0x9e3779b97f4a7c15
	unscramble = 0xf1de83e19937733d
)

type soakEnd struct {
	cmd     *exec.Cmd
	run     uint64
	stderr  bytes.Buffer
	readers sync.WaitGroup
	latest  atomic.Uint64 // the last word of output

	joins      []uint64 // the offset of the first whole word from each run of the peer
	lostStarts []uint64 // how much of each run's start was reported lost
	verified   int64
	gauges     []gauge
}

func (s *soak) start(side int) *soakEnd {
	s.runs++
	e := &soakEnd{run: s.runs<<1 | uint64(side)}
	e.cmd = exec.CommandContext(s.t.Context(), "sssc", "link", "-k", s.key, "--wire", s.wires[side], "--report", "/dev/fd/4")
	e.cmd.Env, e.cmd.Stderr = append(os.Environ(), gaugeVariable+"=1"), &e.stderr
	pipeTo := func(read func(io.Reader)) *os.File {
		r, w, err := os.Pipe()
		if err != nil {
			s.t.Fatal(err)
		}
		e.readers.Go(func() {
			defer r.Close()
			read(r)
		})
		return w
	}
	files := []*os.File{pipeTo(e.readGauges), pipeTo(e.readReport), pipeTo(func(r io.Reader) { s.checkOutput(e, r) })}
	e.cmd.ExtraFiles, e.cmd.Stdout = files[:2], files[2]
	stdin, written := keys.Must(e.cmd.StdinPipe()), new(atomic.Uint64)
	s.written.Store(e.run, written)
	if err := e.cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	for _, file := range files {
		file.Close()
	}
	go feedWords(stdin, e.run, written)
	return e
}

// feedWords writes blocks that a pipe takes whole.
func feedWords(stdin io.Writer, run uint64, written *atomic.Uint64) {
	r := rand.New(rand.NewPCG(run, 0))
	for block := []byte{}; ; block = block[:0] {
		for range 1 + r.IntN(512) {
			block = binary.BigEndian.AppendUint64(block, (run<<indexBits|(written.Add(1)-1))*scramble)
		}
		if _, err := stdin.Write(block); err != nil {
			return
		}
		if r.IntN(8) == 0 {
			time.Sleep(40 * time.Millisecond)
		}
	}
}

// checkOutput allows no missing byte within a run of the peer. Between two runs
// it allows the pieces of two words.
func (s *soak) checkOutput(e *soakEnd, output io.Reader) {
	var next uint64
	in := bufio.NewReader(output)
	stray := 0
	for {
		raw, err := in.Peek(8)
		if err != nil {
			return
		}
		word := binary.BigEndian.Uint64(raw) * unscramble
		isDue := word == next && next > 0 && stray == 0
		beginsRun := !isDue && word>>indexBits > next>>indexBits && s.wasSentTo(e, word)
		if beginsRun {
			e.joins = append(e.joins, 8*uint64(uint32(word)))
		}
		if !isDue && !beginsRun {
			if stray == 14 {
				s.t.Errorf("run %d gave out something else where the word %x was due", e.run, next)
				return
			}
			stray++
			in.Discard(1)
			continue
		}
		in.Discard(8)
		stray = 0
		next = word + 1
		e.verified += 8
		e.latest.Store(word)
	}
}

func (s *soak) wasSentTo(e *soakEnd, word uint64) bool {
	run := word >> indexBits
	written, ok := s.written.Load(run)
	return ok && run&1 != e.run&1 && uint64(uint32(word)) < written.(*atomic.Uint64).Load()
}

func (e *soakEnd) readReport(report io.Reader) {
	for in := json.NewDecoder(report); ; {
		var event struct {
			Event          string
			Offset, Length uint64
		}
		if in.Decode(&event) != nil {
			return
		}
		if event.Event == "lost" && event.Offset == 0 {
			e.lostStarts = append(e.lostStarts, event.Length)
		}
	}
}

func (e *soakEnd) readGauges(gauges io.Reader) {
	var g gauge
	for in := json.NewDecoder(gauges); in.Decode(&g) == nil; {
		e.gauges = append(e.gauges, g)
	}
}

// kill ends an end, and judges its life.
func (s *soak) kill(e *soakEnd) {
	e.cmd.Process.Kill()
	e.cmd.Wait()
	e.readers.Wait()
	if said := e.stderr.String(); e.cmd.ProcessState.Exited() || strings.Contains(said, "DATA RACE") || s.t.Failed() {
		s.t.Fatalf("run %d: %v:\n%s", e.run, e.cmd.ProcessState, said[max(0, len(said)-4000):])
	}
	s.verified += e.verified
	for _, join := range e.joins {
		if join > 0 && !slices.ContainsFunc(e.lostStarts, func(lost uint64) bool { return (lost+7)&^7 == join }) {
			s.t.Fatalf("run %d did not report that it joined its peer at byte %d", e.run, join)
		}
	}
	for _, g := range e.gauges {
		s.peak = gauge{max(s.peak.Goroutines, g.Goroutines), max(s.peak.Heap, g.Heap), max(s.peak.PeakRSS, g.PeakRSS)}
	}
	if n := len(e.gauges); n >= 30 {
		early, late := median(e.gauges[n/6:n/2]), median(e.gauges[n-n/3:])
		s.t.Logf("run %d, early and late in a long life: %d and %d goroutines, %d and %d KiB of heap",
			e.run, early.Goroutines, late.Goroutines, early.Heap>>10, late.Heap>>10)
		// The margins allow for a wire that is down, and for one more buffer.
		if late.Goroutines > early.Goroutines+3 || late.Heap > early.Heap+1<<20 {
			s.t.Errorf("run %d has grown", e.run)
		}
	}
}

func median(gauges []gauge) gauge {
	by := func(field func(gauge) int) int {
		sorted := slices.SortedFunc(slices.Values(gauges), func(a, b gauge) int { return cmp.Compare(field(a), field(b)) })
		return field(sorted[len(sorted)/2])
	}
	return gauge{Goroutines: by(func(g gauge) int { return g.Goroutines }), Heap: by(func(g gauge) int { return g.Heap })}
}
