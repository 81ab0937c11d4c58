package parity_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// drawStream sends a few groups under random settings. Some streams have frames
// that are out of step with the shards, and a live one ends its groups early.
func drawStream(t *testing.T, random *rand.Rand) *sender {
	settings := parity.Settings{
		Share: []int{parity.MinShare, 1000, 3333, parity.WholeShare, parity.MaxShare}[random.IntN(5)],
		Shard: []int{64, 192, 1024}[random.IntN(3)],
	}
	settings.Span = settings.Shard * []int{16, 17, 50, 300}[random.IntN(4)]
	if random.IntN(20) == 0 { // These shards span the store's pages, and are cut into stripes.
		settings.Shard, settings.Span = 50<<10, 400<<10
	}
	isLive, isRagged := random.IntN(3) == 0, random.IntN(2) == 0
	if isLive {
		settings.Latency = time.Second
	}
	s := newSender(t, settings.Fit())
	length := random.IntN(4) * settings.Span
	if random.IntN(4) > 0 {
		length += random.IntN(settings.Span >> random.IntN(10))
	}
	for rest := randomBytes(length); len(rest) > 0; {
		n := settings.Shard
		if isRagged {
			n = 1 + random.IntN(n)
		}
		n = min(n, len(rest), s.encoder.Room())
		s.write(rest[:n])
		rest = rest[n:]
		if s.encoder.Room() == 0 || isLive && random.IntN(30) == 0 {
			s.finishGroup(false)
		}
	}
	s.finishGroup(true)
	return s
}

// drawArrivals returns the frames of a group that survive the wire. The number
// lost is most often close to what the parity can make up for.
func drawArrivals(random *rand.Rand, g sentGroup) []sentFrame {
	frames := g.frames()
	losses := []int{0, 1, len(g.parity) / 2, len(g.parity), len(g.parity) + 1, random.IntN(len(frames) + 1)}[random.IntN(6)]
	losses = min(losses, len(frames))
	if random.IntN(2) == 0 {
		burst := random.IntN(len(frames) - losses + 1)
		return slices.Delete(frames, burst, burst+losses)
	}
	for range losses {
		at := random.IntN(len(frames))
		frames = slices.Delete(frames, at, at+1)
	}
	return frames
}

// judge is the oracle. It returns the plaintext that no data frame has brought,
// and by how many the parity shards outnumber the data shards that this touches.
// Any k shards give a group back, so the group is whole unless that is negative.
func judge(g sentGroup, arrived []sentFrame) (missing []reorder.Range, spare int) {
	hasArrived := make(map[uint64]bool)
	for _, f := range arrived {
		if f.isData() {
			hasArrived[f.Offset] = true
		} else {
			spare++
		}
	}
	shard := uint64(parseDescription(g.parity[0].payload).shard)
	touched := make(map[uint64]bool)
	for _, f := range g.data {
		if hasArrived[f.Offset] {
			continue
		}
		r := reorder.Range{From: f.Offset, To: f.Next().Offset}
		missing = appendRange(missing, r)
		for i := (r.From - g.From) / shard; i <= (r.To-1-g.From)/shard; i++ {
			touched[i] = true
		}
	}
	return missing, spare - len(touched)
}

// appendFrom appends the parts of more that lie at or after an offset.
func appendFrom(ranges, more []reorder.Range, from uint64) []reorder.Range {
	for _, r := range more {
		if r.To > from {
			ranges = appendRange(ranges, reorder.Range{From: max(r.From, from), To: r.To})
		}
	}
	return ranges
}

func forEachStream(t *testing.T, test func(*testing.T, *rand.Rand, *sender)) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	seeds := testenv.Pick[uint64](60, 300)
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 1))
			test(t, random, drawStream(t, random))
		})
	}
}

func TestAGroupComesBackExactlyWhenEnoughShardsArrive(t *testing.T) {
	forEachStream(t, func(t *testing.T, random *rand.Rand, s *sender) {
		r := s.newReceiver(0)
		if random.IntN(4) > 0 {
			r.take(s.settingsFrame())
		}
		var lost, mended []reorder.Range
		weakest := math.MaxInt
		for _, g := range s.groups {
			arrived := drawArrivals(random, g)
			r.take(arrived...)
			missing, spare := judge(g, arrived)
			if spare < 0 {
				lost = appendFrom(lost, missing, 0)
			} else {
				mended = appendFrom(mended, missing, 0)
			}
			if spare >= 0 && g.Len() > 0 && r.Offset() != g.To {
				t.Fatalf("the group %v is whole, but the output has stopped at %d", g.Range, r.Offset())
			}
			if g.Len() == 0 && spare > 0 { // One of its frames is needed to tell the end.
				spare--
			}
			weakest = min(weakest, spare)
		}
		r.take(s.finalFrame())
		r.giveUp()
		r.expect(uint64(len(s.plaintext)), lost, mended)
		if !r.Ended() || r.Waits() {
			t.Errorf("after the end, Ended is %v and Waits is %v", r.Ended(), r.Waits())
		}
		if got := r.Spare(); got < 0 != (weakest < 0) || weakest > 0 && got != weakest {
			t.Errorf("Spare is %d, want %d", got, weakest)
		}
	})
}

func TestOrderRepeatsAndTheStartingOffsetChangeNoLoss(t *testing.T) {
	forEachStream(t, func(t *testing.T, random *rand.Rand, s *sender) {
		from := uint64(random.IntN(2) * random.IntN(len(s.plaintext)+1))
		r := s.newReceiver(from)
		if random.IntN(4) > 0 {
			r.take(s.settingsFrame())
		}
		var lost []reorder.Range
		var earlier []sentFrame
		for _, g := range s.groups {
			arrived := drawArrivals(random, g)
			if missing, spare := judge(g, arrived); spare < 0 {
				lost = appendFrom(lost, missing, from)
			}
			random.Shuffle(len(arrived), func(i, j int) { arrived[i], arrived[j] = arrived[j], arrived[i] })
			for _, f := range arrived {
				r.take(f)
				earlier = append(earlier, f)
				if random.IntN(4) > 0 {
					continue
				}
				if repeat := earlier[random.IntN(len(earlier))]; r.take(repeat) > 0 {
					t.Fatalf("the repeat of %+v was taken for new", repeat.Header)
				}
			}
		}
		r.take(s.finalFrame())
		r.giveUp()
		if r.Offset() != uint64(len(s.plaintext)) || !slices.Equal(r.lost, lost) {
			t.Errorf("from %d: ended at %d of %d, and lost %v; want %v", from, r.Offset(), len(s.plaintext), r.lost, lost)
		}
	})
}
