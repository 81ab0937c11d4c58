package nist

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/sssc/sssc/internal/cpu"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

func TestReportDoesNotDependOnCoresOrKernels(t *testing.T) {
	// The second length is a prime, which takes the Fourier transform another way.
	for _, bits := range testenv.Pick([]int{10_000, 10_007}, []int{100_000, 100_003}) {
		cfg := Config{Bits: bits, Sequences: 9, Workers: 1}
		want := fmt.Sprint(*mustRun(t, aesCTR(1), cfg))
		for _, features := range []cpu.Features{0, cpu.AVX2} {
			restore := cpu.Use(features)
			cfg.Workers = 5
			if got := fmt.Sprint(*mustRun(t, iotest.HalfReader(aesCTR(1)), cfg)); got != want {
				t.Errorf("%d bits, features %b: the reports differ", bits, features)
			}
			restore()
		}
	}
}

func TestNoBitIsDroppedBetweenSequences(t *testing.T) {
	data := take(aesCTR(2), 1000)
	for bits := 100; bits <= 136; bits++ {
		r := mustRun(t, iotest.DataErrReader(bytes.NewReader(data)), Config{Bits: bits, Tests: []Test{CumulativeSums}})
		if r.Sequences != 8000/bits || r.LeftoverBits != 8000%bits || r.Stopped {
			t.Fatalf("%d bits: %d sequences, and %d bits left", bits, r.Sequences, r.LeftoverBits)
		}
		for i, p := range r.Results[0].PValues {
			checkNear(t, fmt.Sprint(bits, " bits, sequence ", i), p, unpack(data, i*bits, bits).cumulativeSums()[0], 1e-12)
		}
	}
}

type padded struct {
	*bytes.Reader
	padding int
}

func (p padded) Padding() int {
	if p.Len() > 0 {
		return 0
	}
	return p.padding
}

func TestPaddingIsNotTested(t *testing.T) {
	data := take(aesCTR(3), 26)
	r := mustRun(t, padded{bytes.NewReader(data), 5}, Config{})
	if r.Bits != 203 || r.LeftoverBits != 0 {
		t.Errorf("%d bits and %d left, want 203 and 0", r.Bits, r.LeftoverBits)
	}
	checkNear(t, "frequency", r.Results[0].PValues[0], unpack(data, 0, 203).frequency(), 1e-12)
	if r := mustRun(t, padded{bytes.NewReader(data), 5}, Config{Bits: 102}); r.Sequences != 1 || r.LeftoverBits != 101 {
		t.Errorf("%d sequences and %d bits left, want 1 and 101", r.Sequences, r.LeftoverBits)
	}
}

func TestShortInput(t *testing.T) {
	for _, c := range []struct {
		size int
		cfg  Config
		want ShortInputError
	}{
		{0, Config{}, ShortInputError{0, 100}},
		{12, Config{}, ShortInputError{96, 100}},
		{100, Config{Bits: 1000}, ShortInputError{800, 1000}},
		{100, Config{Sequences: 2}, ShortInputError{800, 2_000_000}},
		{100, Config{Bits: 300, Sequences: 3}, ShortInputError{800, 900}},
	} {
		_, err := Run(t.Context(), bytes.NewReader(make([]byte, c.size)), c.cfg)
		if got, ok := errors.AsType[*ShortInputError](err); !ok || *got != c.want {
			t.Errorf("%d bytes, %+v: %v", c.size, c.cfg, err)
		}
	}
}

func TestEndlessInputStops(t *testing.T) {
	if r := mustRun(t, aesCTR(4), Config{Bits: 100}); r.Sequences != DefaultLimit || !r.Stopped {
		t.Errorf("%d sequences, stopped %t", r.Sequences, r.Stopped)
	}
	if r := mustRun(t, io.LimitReader(aesCTR(4), 40), Config{Bits: 100, Limit: 3}); r.Sequences != 3 || r.Stopped || r.LeftoverBits != 20 {
		t.Errorf("input that just fits: %d sequences, stopped %t, %d bits left", r.Sequences, r.Stopped, r.LeftoverBits)
	}
}

func TestBadConfigIsRefusedBeforeReading(t *testing.T) {
	for want, cfg := range map[string]Config{
		"from 100 to 100,000,000, not 99": {Bits: 99},
		"not 100,000,001":                 {Bits: MaxBits + 1},
		"number of sequences":             {Sequences: -1},
		"limit on sequences":              {Limit: MaxSequences + 1},
		"unknown edition":                 {Edition: "2008"},
		`unknown test "poker"`:            {Tests: []Test{"poker"}},
		"2001 edition only":               {Tests: []Test{LempelZiv}},
		"serial pattern length":           {Parameters: Parameters{Serial: 25}},
	} {
		_, err := Run(t.Context(), iotest.ErrReader(errors.New("was read")), cfg)
		if err == nil || !strings.Contains(err.Error(), want) || cfg.Validate() == nil {
			t.Errorf("%+v: %v, want %q", cfg, err, want)
		}
	}
}

func TestErrorsEndARun(t *testing.T) {
	cut := io.MultiReader(io.LimitReader(aesCTR(5), 5000), iotest.ErrReader(io.ErrUnexpectedEOF))
	if _, err := Run(t.Context(), cut, Config{Bits: 1000}); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a broken reader: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	last := 0
	_, err := Run(ctx, aesCTR(5), Config{Bits: 1000, Workers: 2, Progress: func(done int) {
		last = done
		if done == 3 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || last > 5 {
		t.Errorf("cancelled after 3 sequences: %v after %d", err, last)
	}
}

func TestEachTestSaysWhatLengthItNeeds(t *testing.T) {
	data := take(aesCTR(6), DefaultBits/8)
	for test, need := range map[Test]string{
		BlockFrequency: "128", LongestRun: "128", DFT: "1,000", NonOverlappingTemplate: "20,544", Rank: "38,912",
		ApproximateEntropy: "65,536", Serial: "65,536", OverlappingTemplate: "74,304", LinearComplexity: "100,000",
		RandomExcursions: "100,000", RandomExcursionsVariant: "100,000", Universal: "387,840", LempelZiv: "1,000,000",
	} {
		bits := int(number(t, strings.ReplaceAll(need, ",", "")))
		cfg := Config{Bits: bits, Sequences: 1, Edition: Edition2001, Tests: []Test{test}}
		if row := mustRun(t, bytes.NewReader(data), cfg).Results[0]; row.Total != 1 && !strings.Contains(row.Reason, "cycles") {
			t.Errorf("%s at %s bits: %q", test, need, row.Reason)
		}
		cfg.Bits--
		r := mustRun(t, bytes.NewReader(data), cfg)
		if row := r.Results[0]; !math.IsNaN(row.PValues[0]) || !strings.HasSuffix(row.Reason, " "+need+" bits") || r.Verdict.Pass || r.Verdict.Rows != 0 {
			t.Errorf("%s just under %s bits: %+v, %+v", test, need, row, r.Verdict)
		}
	}
}

// Memory must not grow with the input, save for the P-values.
func TestInputStreamsThrough(t *testing.T) {
	testenv.Slow(t, "judges ten sequences")
	allocated := func(sequences int) int64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		mustRun(t, aesCTR(7), Config{Sequences: sequences, Workers: 1})
		runtime.ReadMemStats(&after)
		return int64(after.TotalAlloc - before.TotalAlloc)
	}
	one, nine := allocated(1), allocated(9)
	if each := (nine - one) / 8; one > 16<<20 || each > 32<<10 {
		t.Errorf("a worker allocates %d bytes, and %d more for each sequence", one, each)
	}
}
