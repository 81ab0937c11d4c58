package nist

import (
	"bytes"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"
)

// testOnce returns a function that tests one sequence, on one core. It cycles
// through several, so that the branch predictor cannot learn them.
func testOnce(b *testing.B, cfg Config) func() {
	cfg, err := cfg.resolve()
	if err != nil {
		b.Fatal(err)
	}
	t := newSuite(&cfg).newTester()
	source, chunks := aesCTR(0), make([]chunk, 8)
	for i := range chunks {
		chunks[i].data = take(source, (cfg.Bits+7)/8)
	}
	next := 0
	return func() {
		t.test(&chunks[next%len(chunks)])
		next++
	}
}

// compare runs subject and peer in turn, and reports the median ratio of their times.
func compare(b *testing.B, unit string, scale float64, subject, peer func()) {
	timed := func(f func()) float64 {
		start := time.Now()
		f()
		return float64(time.Since(start))
	}
	subject()
	peer()
	var ratios []float64
	for b.Loop() {
		own := timed(subject)
		b.StopTimer()
		ratios = append(ratios, own/timed(peer))
		b.StartTimer()
	}
	slices.Sort(ratios)
	b.ReportMetric(scale*ratios[len(ratios)/2], unit)
}

// gonumFFT is the yardstick: one real transform of 10^6 points, planned beforehand.
func gonumFFT() func() {
	signs := make([]float64, 0, DefaultBits)
	for _, b := range take(aesCTR(0), DefaultBits/8) {
		for i := range 8 {
			signs = append(signs, float64(b>>i&1)*2-1)
		}
	}
	plan, spectrum := fourier.NewFFT(DefaultBits), make([]complex128, DefaultBits/2+1)
	return func() { plan.Coefficients(spectrum, signs) }
}

// BenchmarkSuite is all tests on 10^6 bits. "planned" is the cost of each
// sequence of a long run, and "cold" that of a whole Run on a single one.
func BenchmarkSuite(b *testing.B) {
	b.Run("planned", func(b *testing.B) {
		compare(b, "gonum-FFTs", 1, testOnce(b, Config{Bits: DefaultBits}), gonumFFT())
	})
	b.Run("cold", func(b *testing.B) {
		data := take(aesCTR(0), DefaultBits/8)
		compare(b, "gonum-FFTs", 1, func() { mustRun(b, bytes.NewReader(data), Config{Workers: 1}) }, gonumFFT())
	})
}

func BenchmarkEachTest(b *testing.B) {
	for _, test := range Edition2001.Tests() {
		b.Run(string(test), func(b *testing.B) {
			once := testOnce(b, Config{Bits: DefaultBits, Edition: Edition2001, Tests: []Test{test}})
			for b.Loop() {
				once()
			}
		})
	}
}

func BenchmarkPrimeLength(b *testing.B) {
	compare(b, "x-round-length", 1, testOnce(b, Config{Bits: 1_000_003}), testOnce(b, Config{Bits: DefaultBits}))
}

// BenchmarkTenTimesTheLength reports 1 if time grows just as n·log n does.
func BenchmarkTenTimesTheLength(b *testing.B) {
	const short, long = DefaultBits, 10 * DefaultBits
	once := testOnce(b, Config{Bits: short})
	tenShort := func() {
		for range long / short {
			once()
		}
	}
	compare(b, "x-n-log-n", math.Log(short)/math.Log(long), testOnce(b, Config{Bits: long}), tenShort)
}

// BenchmarkTwoCores times one worker, and reports how much faster two are.
func BenchmarkTwoCores(b *testing.B) {
	if runtime.GOMAXPROCS(0) < 2 {
		b.Skip("needs two cores")
	}
	data := take(aesCTR(0), 200*DefaultBits/8)
	with := func(workers int) func() {
		return func() { mustRun(b, bytes.NewReader(data), Config{Workers: workers}) }
	}
	compare(b, "speedup", 1, with(1), with(2))
}
