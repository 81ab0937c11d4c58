package conformance

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// A disk is a file that counts what is read, and may have bad sectors.
type disk struct {
	*io.SectionReader
	wire []byte
	bad  []span
	err  error
	read atomic.Int64
}

type readerAtFunc func([]byte, int64) (int, error)

func (f readerAtFunc) ReadAt(p []byte, offset int64) (int, error) { return f(p, offset) }

func newDisk(wire []byte, err error, bad ...span) *disk {
	d := &disk{wire: wire, bad: bad, err: err}
	d.SectionReader = io.NewSectionReader(readerAtFunc(func(p []byte, offset int64) (n int, err error) {
		defer func() { d.read.Add(int64(n)) }()
		want := span{int(offset), int(offset) + len(p)}
		if i := slices.IndexFunc(d.bad, want.meets); i >= 0 {
			return copy(p, d.wire[want.from:max(want.from, d.bad[i].from)]), d.err
		}
		return copy(p, d.wire[offset:]), nil
	}), 0, int64(len(wire)))
	return d
}

// within returns what a Reader of the whole stream says of a range, under Fill.
func within(plaintext []byte, missing []span, r span) (output []byte, lost []string) {
	output = bytes.Clone(plaintext)
	for _, gap := range missing {
		clear(gap.of(output))
		if gap.meets(r) && r.from < r.to && gap.from < gap.to {
			lost = append(lost, fmt.Sprint("lost ", max(gap.from, r.from), min(gap.to, r.to)-max(gap.from, r.from)))
		}
	}
	return output[min(r.from, len(output)):min(r.to, len(output))], lost
}

func TestARangeIsThatPartOfTheWhole(t *testing.T) {
	to, from := wrappedKeys(600)
	plaintext := randomBytes(3, 600<<10)
	for i, test := range []struct {
		key  *sssc.Key
		opts sssc.WriterOptions
	}{
		{testKey("aes-gcm-8"), sssc.WriterOptions{}},
		{testKey("aes-32"), sssc.WriterOptions{FrameSize: 500}},
		{testKey("aes-gcm-8"), sssc.WriterOptions{Repair: 0.1, Span: 200 << 10}},
		{testKey("aes-32"), sssc.WriterOptions{Repair: 0.1, FrameSize: 1024, Span: 30 << 10}},
		{to, sssc.WriterOptions{Repair: 0.1, Span: 200 << 10}},
	} {
		random, key := rand.New(rand.NewPCG(1, uint64(i))), test.key
		clean := encrypt(key, &test.opts, plaintext)
		if key == to {
			key = from
		}
		for _, distance := range []float64{1e9, 100 << 10, 25 << 10} {
			wire := append(scatter(random, key, clean[:len(clean)-200], distance), clean[len(clean)-200:]...)
			missing := must(decrypt(key, sssc.ReaderOptions{}, wire).account(plaintext))
			for n := range 24 {
				if testenv.Quick() && n%6 > 1 {
					continue
				}
				r := span{from: []int{random.IntN(len(plaintext) + 9999), 200 << 10, 0}[max(n%8-5, 0)]}
				r.to = r.from + random.IntN([]int{2, 10000, 500 << 10}[n%3])
				opts := sssc.ReaderOptions{OnDamage: sssc.Fill, Range: &sssc.Range{Offset: int64(r.from), Length: int64(r.to - r.from)}}
				res := decryptFrom(key, opts, []io.Reader{bytes.NewReader(wire), pipe(wire)}[n%2*(n/2%2)])
				want, lost := within(plaintext, missing, r)
				if got := decisive(res.reading().Events); !bytes.Equal(res.output, want) || !slices.Equal(got, lost) || (res.err == nil) != (lost == nil) {
					t.Fatalf("case %d, range %v: %d bytes of %d, %q, want %q (%v)", i, r, len(res.output), len(want), got, lost, res.err)
				}
			}
		}
	}
}

func TestARangeWithoutALengthNeedsTheEnd(t *testing.T) {
	key, plaintext := testKey("aes-gcm-8"), numberedText(100000)
	wire := encrypt(key, nil, plaintext)
	for _, r := range []sssc.Range{{Offset: 90000, Length: -1}, {Offset: 90000, Length: 10001}, {Offset: 200000, Length: 1}} {
		whole, cut := decrypt(key, sssc.ReaderOptions{Range: &r}, wire), decrypt(key, sssc.ReaderOptions{Range: &r}, wire[:len(wire)-1])
		if want := plaintext[min(r.Offset, 100000):]; whole.err != nil || !bytes.Equal(whole.output, want) || !cut.stats.Truncated || !bytes.Equal(cut.output, want) {
			t.Errorf("%v: %v, and without the end %v", r, whole.err, cut.err)
		}
	}
	if res := decrypt(key, sssc.ReaderOptions{Range: &sssc.Range{Offset: 90000, Length: 10000}}, wire[:len(wire)-1]); res.err != nil {
		t.Errorf("a range that is all there: %v", res.err)
	}
}

var rangeFile = flag.Int("range-file", 64, "the MiB of the file that a range is read from")

// The long run: SSSC_TEST=full go test ./internal/conformance -run MebibyteOfALongFile -range-file 1024
func TestAMebibyteOfALongFileTakesTwoAtTheMost(t *testing.T) {
	testenv.Slow(t, "works on 64 MiB")
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	to, from := wrappedKeys(postQuantum)
	plaintext := make([]byte, *rangeFile*mebibyte)
	for name, opts := range map[string]*sssc.WriterOptions{"aes-gcm-8": tenPercent, "aes-32": nil, wrapped: tenPercent} {
		to, from := to, from
		if name != wrapped {
			to, from = testKey(name), testKey(name)
		}
		wire := encrypt(to, opts, plaintext)
		for _, offset := range []int{-mebibyte / 2, 0, -mebibyte, 1234567} { // the first lies across a group's parity
			file := newDisk(wire, nil)
			r := &sssc.Range{Offset: int64(len(plaintext)/2 + offset), Length: mebibyte}
			res := decryptFrom(from, sssc.ReaderOptions{Range: r, Stored: true}, file)
			t.Logf("%s, %v: read %d bytes", name, r, file.read.Load())
			if len(res.output) != mebibyte || res.err != nil || file.read.Load() > 2*mebibyte {
				t.Errorf("%d bytes, %v", len(res.output), res.err)
			}
		}
	}
}

func TestReaderAt(t *testing.T) {
	forKeys(t, []string{"aes-gcm-8", "aes-gcm-1", "wlh-32"}, func(t *testing.T, key *sssc.Key) {
		plaintext := randomBytes(4, 400<<10)
		wire := encrypt(key, &sssc.WriterOptions{Repair: 0.1, Span: 150 << 10}, plaintext)
		wire = flipped(flipped(dropped(wire, 300000, 4), 9000), 200000)
		wire = wire[:len(wire)-5000]
		r := must(sssc.NewReaderAt(bytes.NewReader(wire), int64(len(wire)), key))
		if size, err := r.Size(); size != int64(len(plaintext)) || err != nil {
			t.Fatalf("the size is %d, %v", size, err)
		}
		var readers sync.WaitGroup
		for seed := range uint64(4) {
			readers.Go(func() {
				random := rand.New(rand.NewPCG(seed, 0))
				for range 10 {
					offset, p := random.IntN(len(plaintext)), make([]byte, 1+random.IntN(100000))
					n, err := r.ReadAt(p, int64(offset))
					if !bytes.Equal(p[:n], plaintext[offset:min(offset+len(p), len(plaintext))]) || (err == io.EOF) != (n < len(p)) {
						t.Errorf("%d bytes at %d: %d, %v", len(p), offset, n, err)
					}
				}
			})
		}
		readers.Wait()
		if err := iotest.TestReader(io.NewSectionReader(r, 9000, 300), plaintext[9000:9300]); err != nil {
			t.Error(err)
		}
	})
}

func TestReaderAtStopsAtALossAndSaysWhereItEnds(t *testing.T) {
	key, plaintext := testKey("aes-gcm-8"), numberedText(100000)
	wire := flipped(encrypt(key, nil, plaintext), 50000)
	r, p := must(sssc.NewReaderAt(bytes.NewReader(wire), int64(len(wire)-1), key)), make([]byte, 20000)
	var damage *sssc.DamageError
	if n, err := r.ReadAt(p, 40000); n != 12*4096-40000 || !errors.As(err, &damage) || damage.First.Offset+damage.First.Length != 13*4096 {
		t.Errorf("%d bytes, %v", n, err)
	}
	if n, err := r.ReadAt(p, 13*4096); n != len(p) || err != nil {
		t.Errorf("behind the loss: %d bytes, %v", n, err)
	}
	_, readErr := r.ReadAt(p, 90000)
	if size, err := r.Size(); size != 100000 || !errors.Is(err, sssc.ErrDamaged) || !errors.Is(readErr, sssc.ErrDamaged) {
		t.Errorf("without its end: a size of %d, %v; %v", size, err, readErr)
	}
	wrong := must(sssc.NewReaderAt(bytes.NewReader(wire), int64(len(wire)), testKey("aes-gcm-1")))
	_, readErr = wrong.ReadAt(p, 0)
	if _, err := wrong.Size(); err != sssc.ErrNoStream || readErr != sssc.ErrNoStream {
		t.Errorf("under the wrong key: %v, %v", err, readErr)
	}
}

func TestReaderAtReadsAFileOnceFromFrontToBack(t *testing.T) {
	key, plaintext := testKey("aes-gcm-8"), randomBytes(5, 2*mebibyte)
	file := newDisk(scatter(rand.New(rand.NewPCG(1, 2)), key, encrypt(key, &sssc.WriterOptions{Repair: 0.2, Span: 800 << 10}, plaintext), 100<<10), nil)
	r := must(sssc.NewReaderAt(file, file.Size(), key))
	if got, err := io.ReadAll(iotest.HalfReader(io.NewSectionReader(r, 0, 2*mebibyte))); !bytes.Equal(got, plaintext) || file.read.Load() > file.Size()*5/4 {
		t.Errorf("%d bytes, %v, after reading %d of a file of %d", len(got), err, file.read.Load(), file.Size())
	}
}

// Bisecting takes a repeat of the stream's start, in mid-file, for the start itself.
func TestARangeIsFoundThoughOffsetsDoNotRise(t *testing.T) {
	key, plaintext := testKey("aes-gcm-8"), randomBytes(6, 4_000_000)
	for _, opts := range []*sssc.WriterOptions{nil, tenPercent} {
		clean := encrypt(key, opts, plaintext)
		frames := layout(key, clean)
		wire := inserted(clean, frames[len(frames)/2-4].wire.from, clean[:64<<10])
		at := must(sssc.NewReaderAt(bytes.NewReader(wire), int64(len(wire)), key))
		for offset := 0; offset < len(plaintext); offset += 100_000 {
			want := plaintext[offset:][:5000]
			res := decrypt(key, sssc.ReaderOptions{Range: &sssc.Range{Offset: int64(offset), Length: 5000}}, wire)
			if res.err != nil || res.events != nil || !bytes.Equal(res.output, want) {
				t.Errorf("%+v, at %d: %v, %v", opts, offset, res.events, res.err)
			}
			got := make([]byte, len(want))
			if _, err := at.ReadAt(got, int64(offset)); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%+v, ReadAt %d: %v", opts, offset, err)
			}
		}
	}
}

func TestARangeOfARecipientsStreamAgreesWithAWholeRead(t *testing.T) {
	to, from := wrappedKeys(sssc.MaxWrappedKeySize)
	plaintext := randomBytes(7, 300<<10)
	wire := encrypt(to, tenPercent, plaintext)
	// Only the parity now says where the stream ends, and a long envelope follows that.
	wire = flipped(wire[:len(wire)-1], 100<<10)
	whole := decrypt(from, sssc.ReaderOptions{}, wire)
	size, err := must(sssc.NewReaderAt(bytes.NewReader(wire), int64(len(wire)), from)).Size()
	if whole.err != nil || size != int64(len(plaintext)) || err != nil {
		t.Errorf("a whole read ends in %v, and the size is %d, %v", whole.err, size, err)
	}
	part := decrypt(from, sssc.ReaderOptions{Range: &sssc.Range{Length: 100 << 10}}, wire)
	if len(part.events) != 1 || part.events[0] != whole.events[0] {
		t.Errorf("a range gave %+v, and a whole read %+v", part.events, whole.events)
	}
}
