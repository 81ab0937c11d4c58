package conformance

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/cryptotest"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

var (
	faultCount = flag.Int("faults", 6000, "how many random faults each test of them makes")
	faultSeed  = flag.Uint64("fault-seed", 1, "the seed of TestRandomFaults")
)

// A saboteur damages one stream in many ways.
type saboteur struct {
	*rand.Rand
	key       *sssc.Key
	plaintext []byte
	wire      []byte
	foreign   []byte // another stream under the same key
	frames    []extent
	opts      sssc.WriterOptions

	promised int // how many damaged wires had to come back whole
}

func newSaboteur(random *rand.Rand, key *sssc.Key, withParity bool) *saboteur {
	s := &saboteur{Rand: random, key: key}
	var parts [][]byte
	for range 1 + s.IntN(12) {
		parts = append(parts, randomBytes(s.Int(), s.IntN([]int{20, 200, 200, 1500}[s.IntN(4)])))
	}
	s.plaintext = slices.Concat(parts...)
	s.opts.FrameSize = []int{16 + s.IntN(300), 1024, 4096}[s.IntN(3)]
	if withParity {
		s.opts.FrameSize = []int{16 + s.IntN(300), 64, 1024}[s.IntN(3)]
		s.opts.Repair = []float64{0.1, 0.5, 2}[s.IntN(3)]
		s.opts.Span = 1024 + s.IntN(3000)
	}
	s.wire = encrypt(key, &s.opts, parts...)
	s.foreign = seal(key, 32, randomBytes(s.Int(), 100))
	s.frames = layout(key, s.wire)
	return s
}

// damage returns the wire with some faults, and where in the clean wire they are.
// If gentle, all are of kinds that the unit heals, and none moves a frame forwards.
func (s *saboteur) damage(gentle bool) (wire []byte, faults []span) {
	positions := make([]int, 1+s.IntN(1+len(s.wire)/[]int{200, 1000}[min(int(10*s.opts.Repair), 1)]))
	for i := range positions {
		positions[i] = s.IntN(len(s.wire))
	}
	slices.Sort(positions)
	unit := 1
	if gentle {
		unit = step(s.key)
	}
	// From back to front, and none reaching into the next, so that positions
	// still count in the clean wire.
	wire, next := s.wire, len(s.wire)
	for _, at := range slices.Backward(positions) {
		length := unit * (1 + s.IntN([]int{1, 8, 300}[s.IntN(3)]))
		removable := min(length, next-at) / unit * unit
		extent := 1
		next = at
		switch kind := s.IntN(9); {
		case at >= len(wire)-1:
			continue
		case kind == 0:
			wire, extent = dropped(wire, at, removable), removable
		case kind == 1:
			wire = inserted(wire, at, randomBytes(s.Int(), length))
		case kind == 2: // a burst
			wire, extent = slices.Concat(wire[:at], randomBytes(s.Int(), removable), wire[at+removable:]), removable
		case kind == 3: // a repeat
			wire = inserted(wire, at, s.excerpt(s.wire[:at], unit))
		case kind == 4 && positions[0] > s.frames[0].wire.to: // a splice, once the reader has its stream
			wire = inserted(wire, at, s.excerpt(s.foreign, unit))
		case kind == 5 && !gentle: // frames ahead of their turn
			wire = inserted(wire, at, s.excerpt(s.wire, unit))
		case kind == 6 && (s.key.Unit() == 1 || !gentle):
			wire = slipped(wire, 8*at+s.IntN(8), (1+s.IntN(7))*(1-2*s.IntN(2)))
		case kind == 7 && s.IntN(10) == 0:
			wire, extent = wire[:at], len(s.wire)
		default:
			wire = flipped(wire, at)
		}
		// Losing a byte is the same as losing a neighbour that equals it.
		faults = append(faults, span{at - 4, at + extent + 4})
	}
	return wire, faults
}

func (s *saboteur) excerpt(wire []byte, unit int) []byte {
	wire = wire[s.IntN(len(wire)+1):]
	return wire[:min(len(wire), s.IntN(600))/unit*unit]
}

// source gives the wire at once, or in pieces of random length.
func (s *saboteur) source(wire []byte) io.Reader {
	src := bytes.NewReader(wire)
	if s.IntN(2) == 0 {
		return src
	}
	return readerFunc(func(p []byte) (int, error) { return src.Read(p[:min(len(p), 1+s.IntN(400))]) })
}

func (s *saboteur) attack() (int, error) {
	gentle := s.IntN(4) > 0
	wire, faults := s.damage(gentle)
	res := decryptFrom(s.key, sssc.ReaderOptions{}, s.source(wire))
	missing, err := res.account(s.plaintext)
	if err == nil && gentle {
		err = checkCost(s.frames, faults, missing)
	}
	if err == nil && gentle && s.opts.Repair > 0 {
		err = s.checkRepair(res, faults, missing)
	}
	if res.err == nil && len(res.events) == 0 && !bytes.Equal(wire, s.wire) {
		err = cmp.Or(err, fmt.Errorf("the change was not noticed"))
	}
	// The second reader has the whole wire at once, so it can use a frame that comes after its group.
	inOrder := gentle && !slices.ContainsFunc(res.events, func(e sssc.Event) bool { return e.Kind == sssc.EventRepeat })
	if s.IntN(50) == 0 && (inOrder || s.opts.Repair == 0) && !res.sawSecondStream() {
		got := res.reading()
		if res.hasParity {
			got.Events = decisive(got.Events)
		}
		if second := newSecondReader(s.key.Encode()).readSealed(wire, false); !second.equal(got) {
			err = cmp.Or(err, fmt.Errorf("the second reader reports %q", second.Events))
		}
	}
	if err != nil {
		return 0, fmt.Errorf("faults at %v gave %v: %w", faults, res.events, err)
	}
	return len(faults), nil
}

// checkRepair checks that each group is whole in which the faults touch no more
// shards than it has of parity.
func (s *saboteur) checkRepair(res result, faults, missing []span) error {
	shard := max(min(s.opts.FrameSize, s.opts.Span)/64, 1) * 64
	size := s.opts.Span / shard * shard
	promised := true
	for from := 0; from < len(s.plaintext); from += size {
		group := span{from, min(from+size, len(s.plaintext))}
		spare, hit := 0, map[int]bool{}
		for _, f := range s.frames {
			touched := slices.ContainsFunc(faults, f.covered.meets)
			if isParity := f.plaintext == (span{group.to, group.to}) && f.payload.to-f.payload.from > 14; isParity && !touched {
				spare++
			} else if touched && f.plaintext.from < f.plaintext.to && f.plaintext.meets(group) {
				hit[f.plaintext.from/shard] = true
			}
		}
		if len(hit) <= spare && slices.ContainsFunc(missing, group.meets) {
			return fmt.Errorf("the group %v lost %d shards, had %d to spare, and was not repaired", group, len(hit), spare)
		}
		promised = promised && len(hit) <= spare
	}
	if promised && res.stats.Repaired > 0 {
		s.promised++
	}
	return nil
}

// The long run: SSSC_TEST=full go test ./internal/conformance -run RandomFaults -faults 1000000
func TestRandomFaults(t *testing.T) { testRandomFaults(t, false) }

func TestRandomFaultsWithParity(t *testing.T) { testRandomFaults(t, true) }

func testRandomFaults(t *testing.T, withParity bool) {
	cryptotest.SetGlobalRandom(t, *faultSeed)
	random := rand.New(rand.NewPCG(*faultSeed, 0))
	share := *faultCount/len(keyNames) + 1
	if testenv.Quick() {
		share /= 10
	}
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		var s *saboteur
		var faults, wires, repaired int
		for ; faults < share; wires++ {
			if wires%10 == 0 {
				s = newSaboteur(random, key, withParity)
			}
			n, err := s.attack()
			if err != nil {
				t.Fatalf("wire %d: %v", wires, err)
			}
			faults += n
			repaired, s.promised = repaired+s.promised, 0
		}
		if withParity && repaired == 0 {
			t.Error("no wire had to be repaired")
		}
		t.Logf("%d faults in %d wires, of which %d had to be repaired", faults, wires, repaired)
	})
}
