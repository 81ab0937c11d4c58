package channel

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
)

// never is a position past the end of any stream, even when counted in bits.
const never = math.MaxInt64 / 16

// A faultSource schedules one kind of fault, from a generator of its own.
type faultSource struct {
	chance float64
	random *rand.Rand
	next   int64 // the bit or byte of the next fault
}

func newSource(seed uint64, kind Kind, chance float64) *faultSource {
	var key [32]byte
	binary.BigEndian.PutUint64(key[:], seed)
	copy(key[8:], kind)
	s := &faultSource{chance: chance, random: rand.New(rand.NewChaCha8(key)), next: -1}
	s.schedule()
	return s
}

// schedule draws the gap to the next fault, which is geometric.
func (s *faultSource) schedule() {
	gap := float64(never)
	if s.chance > 0 {
		gap = min(gap, math.Log(1-s.random.Float64())/math.Log1p(-s.chance))
	}
	s.next += 1 + int64(gap)
}

// fallsAt reports whether a fault falls at position. If so, it schedules the next
// one, and returns random bits for this one to use.
func (s *faultSource) fallsAt(position int64) (noise uint64, ok bool) {
	if position != s.next {
		return 0, false
	}
	s.schedule()
	return s.random.Uint64(), true
}

// A line applies the scheduled faults, and copies the bytes between them unchanged.
type line struct {
	config                          Config
	flip, slip, drop, insert, burst *faultSource

	offset     int64 // of the next input byte
	burstEnd   int64
	burstNoise rand.PCG

	out          []byte
	pending      uint // the bits that do not yet fill a byte
	pendingCount int
}

func newLine(c Config) *line {
	return &line{
		config: c,
		flip:   newSource(c.Seed, Flip, c.Flip),
		slip:   newSource(c.Seed, DropBit, c.Slip),
		drop:   newSource(c.Seed, Drop, c.Drop),
		insert: newSource(c.Seed, Insert, c.Insert),
		burst:  newSource(c.Seed, Burst, c.Burst),
	}
}

// carry returns what arrives of p. The result lasts until the next call.
func (l *line) carry(p []byte) []byte {
	l.out = l.out[:0]
	if l.offset == 0 && l.config.Skip > 0 && l.config.OnFault != nil {
		l.config.OnFault(Fault{Kind: Skip, Length: l.config.Skip})
	}
	for len(p) > 0 {
		// n is the number of bytes before the next fault.
		n := min(l.flip.next/8, l.slip.next/8, l.drop.next, l.insert.next, l.burst.next, l.offset+int64(len(p))) - l.offset
		if l.offset < l.config.Skip {
			n = min(n, l.config.Skip-l.offset)
		}
		if n == 0 || l.offset < l.burstEnd {
			n = 1
			l.damage(p[0])
		} else if l.offset >= l.config.Skip {
			l.pass(p[:n])
		}
		l.offset, p = l.offset+n, p[n:]
	}
	return l.out
}

// pass carries bytes in which no fault falls.
func (l *line) pass(p []byte) {
	if l.pendingCount == 0 {
		l.out = append(l.out, p...)
		return
	}
	for _, b := range p {
		l.emit(uint(b), 8)
	}
}

// damage carries one byte at which something happens. A fault in a byte that is lost
// anyway is not reported. It is still drawn from its generator, so that later faults
// keep their places.
func (l *line) damage(b byte) {
	heard := l.offset >= l.config.Skip
	if noise, ok := l.insert.fallsAt(l.offset); ok && heard {
		l.report(Insert, 0, 1)
		l.emit(uint(noise&0xff), 8)
	}
	if noise, ok := l.burst.fallsAt(l.offset); ok && heard {
		l.report(Burst, 0, l.config.BurstLength)
		l.burstEnd = l.offset + min(l.config.BurstLength, never)
		l.burstNoise.Seed(noise, 0)
	}
	if l.offset < l.burstEnd {
		b ^= byte(1 + l.burstNoise.Uint64()%255)
	}
	if _, ok := l.drop.fallsAt(l.offset); ok && heard {
		l.report(Drop, 0, 1)
		heard = false
	}
	for bit := range 8 {
		position, value := 8*l.offset+int64(bit), uint(b>>(7-bit)&1)
		_, flipped := l.flip.fallsAt(position)
		noise, slipped := l.slip.fallsAt(position)
		if !heard {
			continue
		}
		if slipped && noise&2 == 0 {
			l.report(DropBit, bit, 1)
			continue
		}
		if slipped {
			l.report(InsertBit, bit, 1)
			l.emit(uint(noise&1), 1)
		}
		if flipped {
			l.report(Flip, bit, 1)
			value ^= 1
		}
		l.emit(value, 1)
	}
}

func (l *line) report(kind Kind, bit int, length int64) {
	if l.config.OnFault != nil {
		l.config.OnFault(Fault{Kind: kind, Offset: l.offset, Bit: bit, Length: length})
	}
}

// emit delivers the count bits of value, at most 8.
func (l *line) emit(value uint, count int) {
	l.pending = l.pending<<count | value
	l.pendingCount += count
	if l.pendingCount >= 8 {
		l.pendingCount -= 8
		l.out = append(l.out, byte(l.pending>>l.pendingCount))
	}
}

func (l *line) finish() []byte {
	l.out = l.out[:0]
	if l.pendingCount > 0 {
		l.emit(0, 8-l.pendingCount)
	}
	return l.out
}
