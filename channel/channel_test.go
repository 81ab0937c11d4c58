package channel_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/sssc/sssc/channel"
	"github.com/sssc/sssc/internal/testutil/streamtest"
)

func send(t *testing.T, config channel.Config, data []byte, piece int) (out []byte, faults []channel.Fault) {
	t.Helper()
	var received bytes.Buffer
	config.OnFault = func(f channel.Fault) { faults = append(faults, f) }
	w, err := channel.NewWriter(&received, config)
	if err != nil {
		t.Fatal(err)
	}
	for p := range slices.Chunk(data, piece) {
		if n, err := w.Write(p); n != len(p) || err != nil {
			t.Fatalf("Write: %d, %v", n, err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return received.Bytes(), faults
}

// replay applies the reported faults to data. It gives a '0', '1' or, for
// noise, '?' for each bit that should arrive.
func replay(data []byte, faults []channel.Fault) (bits []byte) {
	var skipEnd, burstEnd int64
	for offset, b := range data {
		var before, lost, flipped [8]int
		for ; len(faults) > 0 && faults[0].Offset == int64(offset); faults = faults[1:] {
			switch f := faults[0]; f.Kind {
			case channel.Skip:
				skipEnd = f.Length
			case channel.Burst:
				burstEnd = f.Offset + f.Length
			case channel.Insert:
				bits = append(bits, "????????"...)
			case channel.Drop:
				skipEnd = f.Offset + 1
			case channel.Flip:
				flipped[f.Bit] = 1
			case channel.DropBit:
				lost[f.Bit] = 1
			case channel.InsertBit:
				before[f.Bit] = 1
			}
		}
		for i := 0; i < 8 && int64(offset) >= skipEnd; i++ {
			bit := '0' + (b>>(7-i)&1 ^ byte(flipped[i]))
			if int64(offset) < burstEnd {
				bit = '?'
			}
			bits = append(bits, []byte{'?', bit}[1-before[i]:2-lost[i]]...)
		}
	}
	return bits
}

func TestTheReportAccountsForTheOutput(t *testing.T) {
	r := streamtest.Rand(t)
	chance := func() float64 { return []float64{0, 0, 1e-3, 0.02, 0.3, 1}[r.IntN(6)] }
	for range 300 {
		config := channel.Config{
			Flip: chance(), Slip: chance(), Drop: chance(), Insert: chance(), Burst: chance() / 10,
			BurstLength: 1 + r.Int64N(30), Skip: r.Int64N(2) * r.Int64N(600), Seed: r.Uint64(),
		}
		data := streamtest.Bytes(r, 500)
		out, faults := send(t, config, data, len(data))
		want := replay(data, faults)
		if len(out) != (len(want)+7)/8 {
			t.Fatalf("%+v: %d bytes arrived, but the report makes %d bits", config, len(out), len(want))
		}
		for i, bit := range want {
			if bit != '?' && bit-'0' != out[i/8]>>(7-i%8)&1 {
				t.Fatalf("%+v: bit %d differs from the report", config, i)
			}
		}
		again, sameFaults := send(t, config, data, 1+r.IntN(20))
		if !bytes.Equal(again, out) || !slices.Equal(sameFaults, faults) {
			t.Fatalf("%+v: the split of the writes changed the result", config)
		}
	}
}

func TestRates(t *testing.T) {
	const size = 1 << 20
	_, faults := send(t, channel.Config{Flip: 1e-3, Slip: 4e-4, Drop: 1e-3, Insert: 2e-3, Burst: 5e-4, BurstLength: 3}, make([]byte, size), size)
	counts := map[channel.Kind]float64{}
	for _, f := range faults {
		counts[f.Kind]++
	}
	for kind, perByte := range map[channel.Kind]float64{
		channel.Flip: 8e-3, channel.DropBit: 16e-4, channel.InsertBit: 16e-4, channel.Drop: 1e-3, channel.Insert: 2e-3, channel.Burst: 5e-4,
	} {
		if want := perByte * size; math.Abs(counts[kind]-want) > 5*math.Sqrt(want) {
			t.Errorf("%v: %v faults, want about %.0f", kind, counts[kind], want)
		}
	}
}

func TestABurstChangesEveryByte(t *testing.T) {
	out, _ := send(t, channel.Config{Burst: 1, BurstLength: math.MaxInt64}, make([]byte, 5000), 100)
	if len(out) != 5000 || bytes.IndexByte(out, 0) >= 0 {
		t.Error("a byte came through a burst")
	}
}

func TestBadConfigs(t *testing.T) {
	for _, config := range []channel.Config{{Flip: -1}, {Slip: 1.5}, {Drop: math.NaN()}, {Burst: 0.1}, {Skip: -1}} {
		if _, err := channel.NewWriter(io.Discard, config); err == nil {
			t.Errorf("%+v was accepted", config)
		}
	}
}

func TestWriteErrorsLast(t *testing.T) {
	r, pipe := io.Pipe()
	r.Close()
	w, _ := channel.NewWriter(pipe, channel.Config{})
	if n, err := w.Write([]byte("x")); n != 0 || !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("Write: %d, %v", n, err)
	}
	if err := w.Close(); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("Close: %v", err)
	}
}
