package parity_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/stream/parity"
)

// multiply works in GF(2^8) modulo x^8 + x^4 + x^3 + x^2 + 1.
func multiply(a, b byte) (product byte) {
	for ; b != 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ 0x1d*(a>>7)
	}
	return product
}

func invert(a byte) byte {
	inverse := byte(1)
	for multiply(a, inverse) != 1 {
		inverse++
	}
	return inverse
}

func TestSmallGroupsGetTheDocumentedCauchyCode(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	// The longer shards are cut into stripes, of which the last is narrower.
	for _, shard := range []int{64, 40<<10 + 64} {
		const dataShards = 5
		s := send(t, parity.Settings{Share: parity.WholeShare, Span: dataShards * shard, Shard: shard}, 2*dataShards*shard-7)
		for _, g := range s.groups {
			for i, f := range g.parity {
				want := make([]byte, shard)
				for j, data := range g.data {
					factor := invert(byte((dataShards + i) ^ j))
					for column, b := range data.payload {
						want[column] ^= multiply(b, factor)
					}
				}
				if !bytes.Equal(f.payload[parity.DescriptionSize:], want) {
					t.Fatalf("shards of %d: parity shard %d of the group %v is wrong", shard, i, g.Range)
				}
			}
		}
	}
}

func TestParityDoesNotDependOnTheNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	large := parity.Settings{Share: 1000, Span: 300 * 320, Shard: 320}
	want := send(t, large, large.Span).groups
	runtime.GOMAXPROCS(4)
	if got := send(t, large, large.Span).groups; !reflect.DeepEqual(got, want) {
		t.Error("four cores give other parity than one")
	}
}

func TestTheLastGroupGetsTheDocumentedShards(t *testing.T) {
	tenth := parity.Settings{Share: 1000, Span: 1000 * 64, Shard: 64}
	long := parity.Settings{Share: parity.MaxShare, Span: 5 << 18, Shard: 1 << 18}
	for _, c := range []struct {
		name     string
		settings parity.Settings
		length   int
		want     description
	}{
		{"an empty stream", tenth, 0, description{3, 1, 0, 0, 4, 0, 0}},
		{"less than a shard", tenth, 10, description{3, 1, 10, 10, 4, 0, 0}},
		{"the share, rounded up", tenth, 41 * 64, description{3, 1, 41 * 64, 64, 5, 0, 0}},
		{"the most for code 1", tenth, 232 * 64, description{3, 1, 232 * 64, 64, 24, 0, 0}},
		{"the least for code 2", tenth, 232*64 + 1, description{3, 2, 232*64 + 1, 64, 24, 0, 0}},
		{"as much as a full group", tenth, tenth.Span + 1, description{3, 1, 1, 64, 100, 0, 0}},
		{"enough for a burst of 1 MiB", long, long.Span + 1, description{3, 1, 1, 1 << 18, 8, 0, 0}},
	} {
		groups := send(t, c.settings, c.length).groups
		last := groups[len(groups)-1]
		if len(last.parity) != c.want.parity {
			t.Errorf("%s: %d parity frames, want %d", c.name, len(last.parity), c.want.parity)
		}
		for i, f := range last.parity {
			c.want.index = i
			if got := parseDescription(f.payload); got != c.want || len(f.payload) != parity.DescriptionSize+got.shard {
				t.Errorf("%s: got %+v in %d bytes, want %+v", c.name, got, len(f.payload), c.want)
			}
		}
	}
}

func TestALiveGroupHasShardsAsLongAsItsFrames(t *testing.T) {
	s := newSender(t, parity.Settings{Share: 1000, Span: 1 << 20, Shard: 4096, Latency: time.Second})
	for i, c := range []struct {
		frames []int
		want   description
	}{
		{[]int{10, 300, 20}, description{2, 1, 330, 300, 2, 0, 0}},
		{[]int{30}, description{2, 1, 30, 30, 1, 0, 0}},
		// Many short frames get longer shards, so that code 1 still serves.
		{slices.Repeat([]int{10}, 1000), description{2, 1, 10000, 44, 23, 0, 0}},
	} {
		for _, length := range c.frames {
			s.write(randomBytes(length))
		}
		s.finishGroup(false)
		if got := parseDescription(s.groups[i].parity[0].payload); got != c.want {
			t.Errorf("got %+v, want %+v", got, c.want)
		}
	}
}

func TestAShardIsWhitenedUntilAFrameCanHoldIt(t *testing.T) {
	const whitening = 3
	s := newSender(t, small)
	s.fits = func(payload []byte) int {
		if parseDescription(payload).whitening < whitening {
			return len(payload) - 1
		}
		return len(payload)
	}
	g := s.writeAll(randomBytes(1024)).groups[0]

	zeroKey, err := aes.NewCipher(make([]byte, 16))
	if err != nil {
		t.Fatal(err)
	}
	for i, plain := range send(t, small, 1024).groups[0].parity {
		want := plain.payload[parity.DescriptionSize:]
		cipher.NewCTR(zeroKey, []byte{2: whitening, 15: 0}).XORKeyStream(want, want)
		if got := g.parity[i].payload; parseDescription(got).whitening != whitening || !bytes.Equal(got[parity.DescriptionSize:], want) {
			t.Errorf("parity frame %d is %x", i, got)
		}
	}

	r := s.newReceiver(0)
	r.take(g.frames()[4:]...)
	r.expect(1024, nil, only(0, 256))
}

func TestSpaceIsWhereReserveWillPutTheBytes(t *testing.T) {
	const span = 1 << 20
	e := parity.NewEncoder(parity.Settings{Share: 1000, Span: span, Shard: 16 << 10})
	plaintext := randomBytes(span)
	moves := 0
	for part := range slices.Chunk(plaintext, 100<<10) {
		space, wouldMove := e.Space(len(part)), e.WouldMove(len(part))
		if (space == nil) != wouldMove {
			t.Fatalf("after %d bytes: WouldMove is %v, and Space has room for %d", e.Len(), wouldMove, cap(space))
		}
		if wouldMove {
			moves++
			copy(e.Reserve(len(part), e.Shard), part)
		} else {
			copy(space[:len(part)], part)
			e.Reserve(len(part), e.Shard)
		}
	}
	if moves != 1 || e.Len() != span || e.Room() != 0 || e.Space(1) != nil {
		t.Errorf("%d moves; the full group has %d bytes and room for %d", moves, e.Len(), e.Room())
	}

	want := newSender(t, e.Settings).writeAll(plaintext).groups[0].parity
	var got []sentFrame
	err := e.Finish(true, fitsAll, func(payload []byte) error {
		got = append(got, newFrame(span, want[0].Flags, payload))
		return nil
	})
	if err != nil || !reflect.DeepEqual(got, want) || e.Len() != 0 || e.Room() != span {
		t.Errorf("the parity differs from that of copied bytes, or the group is not empty again: %v", err)
	}
}

func TestFinishStopsAtTheFirstError(t *testing.T) {
	failure, calls := errors.New("the disk is full"), 0
	e := parity.NewEncoder(small)
	e.Reserve(100, 64)
	err := e.Finish(true, fitsAll, func([]byte) error {
		calls++
		return failure
	})
	if !errors.Is(err, failure) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}
