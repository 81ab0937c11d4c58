package parity_test

import (
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/stream/parity"
)

func TestSettingsHaveTheDocumentedBytes(t *testing.T) {
	s := parity.Settings{Share: 1000, Span: 16 << 20, Shard: 4096, Latency: 250 * time.Millisecond}
	const want = "01" + "03e8" + "01000000" + "001000" + "000000fa"
	if got := hex.EncodeToString(s.Append([]byte{0xff})); got != "ff"+want {
		t.Errorf("got %s, want ff%s", got, want)
	}
}

func TestFitRoundsDown(t *testing.T) {
	for _, c := range []struct {
		name        string
		asked, want parity.Settings
	}{
		{"nothing to round", small, small},
		{"whole blocks and whole shards", parity.Settings{Share: 1000, Span: 5000, Shard: 1000}, parity.Settings{Share: 1000, Span: 4800, Shard: 960}},
		{"the least shard", parity.Settings{Share: 1000, Span: 1024, Shard: 1}, parity.Settings{Share: 1000, Span: 1024, Shard: 64}},
		{"a shard longer than the span", parity.Settings{Share: 1000, Span: 1024, Shard: 4096}, parity.Settings{Share: 1000, Span: 1024, Shard: 1024}},
		{"the greatest shard", parity.Settings{Share: 1000, Span: 1 << 20, Shard: 1 << 20}, parity.Settings{Share: 1000, Span: parity.MaxShard, Shard: parity.MaxShard}},
		{"one code word", parity.Settings{Share: parity.WholeShare, Span: parity.MaxSpan, Shard: 64}, parity.Settings{Share: parity.WholeShare, Span: 32768 * 64, Shard: 64}},
		{"whole milliseconds", parity.Settings{Share: 1000, Span: 1024, Shard: 64, Latency: 10900 * time.Microsecond}, parity.Settings{Share: 1000, Span: 1024, Shard: 64, Latency: 10 * time.Millisecond}},
	} {
		if got := c.asked.Fit(); got != c.want {
			t.Errorf("%s: got %+v, want %+v", c.name, got, c.want)
		}
	}
}

func TestAReaderAcceptsWhateverFitReturns(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		asked := parity.Settings{
			Share:   parity.MinShare + random.IntN(parity.MaxShare-parity.MinShare+1),
			Span:    max(1+random.IntN(parity.MaxSpan>>random.IntN(18)), parity.MinSpan),
			Shard:   1 + random.IntN(1<<random.IntN(21)),
			Latency: time.Duration(random.Int64N(2) * random.Int64N(int64(parity.MaxLatency))),
		}
		s := asked.Fit()
		if s.Shard%parity.ShardMultiple != 0 || s.Span%s.Shard != 0 || s.Span > asked.Span || s.Fit() != s {
			t.Fatalf("%+v became %+v", asked, s)
		}
		if got, ok, err := parity.ParseSettings(s.Append(nil)); got != s || !ok || err != nil {
			t.Fatalf("%+v came back as %+v, %v, %v", s, got, ok, err)
		}
	}
}

func TestParseSettingsHoldsEachLimit(t *testing.T) {
	for _, c := range []struct {
		name string
		set  func(s *parity.Settings, excess int)
	}{
		{"least share", func(s *parity.Settings, excess int) { s.Share = parity.MinShare - excess }},
		{"greatest share", func(s *parity.Settings, excess int) { s.Share = parity.MaxShare + excess }},
		{"greatest span", func(s *parity.Settings, excess int) { s.Span = parity.MaxSpan + excess }},
		{"least shard", func(s *parity.Settings, excess int) { s.Shard = 1 - excess }},
		{"shard within the span", func(s *parity.Settings, excess int) { s.Shard = s.Span + excess }},
		{"greatest shard", func(s *parity.Settings, excess int) { s.Span, s.Shard = parity.MaxSpan, parity.MaxShard+excess }},
		{"greatest latency", func(s *parity.Settings, excess int) {
			s.Latency = parity.MaxLatency + time.Duration(excess)*time.Millisecond
		}},
	} {
		for excess, want := range []error{nil, parity.ErrInvalid} {
			s := small
			c.set(&s, excess)
			if _, ok, err := parity.ParseSettings(s.Append(nil)); !ok || !errors.Is(err, want) {
				t.Errorf("%s, passed by %d: got %v, %v; want %v", c.name, excess, ok, err, want)
			}
		}
	}
}

func TestParseSettingsTellsBadSettingsFromOtherFrames(t *testing.T) {
	valid := small.Append(nil)
	hugeSpan := small.Append(nil)
	copy(hugeSpan[3:], "\xff\xff\xff\xff")
	for _, payload := range [][]byte{valid[:1], valid[:len(valid)-1], append(small.Append(nil), 0), hugeSpan} {
		if _, ok, err := parity.ParseSettings(payload); !ok || !errors.Is(err, parity.ErrInvalid) {
			t.Errorf("%x: got %v, %v", payload, ok, err)
		}
	}
	for _, payload := range [][]byte{nil, {0}, append([]byte{2}, valid[1:]...)} {
		if _, ok, err := parity.ParseSettings(payload); ok || err != nil {
			t.Errorf("%x: got %v, %v", payload, ok, err)
		}
	}
}
