package wlh

import (
	"encoding/binary"
	"math/bits"
	"sync"

	"github.com/sssc/sssc/internal/feedback"
)

// A mapTable does E and the next map's F in four look-ups: entry [j][b] is
// x<<32 | F(x) for x = S[b]<<8j. It is indexed by secrets.
type mapTable [4][256]uint64

func newMapTable(s *SBox) *mapTable {
	t := new(mapTable)
	for j := range t {
		for b := range t[j] {
			x := uint32(s[b]) << (8 * j)
			t[j][b] = uint64(x)<<32 | uint64(F(x))
		}
	}
	return t
}

var inverseMapTable = sync.OnceValue(func() *mapTable { return newMapTable(inverseSBox()) })

// apply returns x<<32 | F(x) for x = E(v). G(x) is then its top 16 bits.
func (t *mapTable) apply(v uint32) uint64 {
	return t[0][byte(v)] ^ t[1][byte(v>>8)] ^ t[2][byte(v>>16)] ^ t[3][v>>24]
}

// generic is the kernel in pure Go. At a unit under 32 bits the stream is
// 32/unit interleaved phases, each a lattice of its own that steps once a word.
type generic struct {
	params
	table  *mapTable
	phases [][MaxMaps]uint64     // each map as mapTable.apply gives it
	inputs [paperMaps + 1]uint32 // of each E, for runPaperWords
}

func newGeneric(p *params) *generic {
	g := &generic{params: *p, phases: make([][MaxMaps]uint64, 32/p.unit)}
	if p.inverse() {
		g.table = inverseMapTable()
	} else {
		g.table = newMapTable(&p.sbox)
	}
	return g
}

func (g *generic) Name() string { return "generic" }

func (g *generic) Encrypt(dst, src, window []byte) { g.run(dst, src, window, feedback.Encrypt) }

func (g *generic) Decrypt(dst, src, window []byte) { g.run(dst, src, window, feedback.Decrypt) }

func (g *generic) run(dst, src, window []byte, direction feedback.Direction) {
	// The ciphertext is the output when encrypting, and the input when decrypting.
	// fedBack is all ones or all zeros, so that input ^ keystream&fedBack is the
	// ciphertext either way, with no branch.
	var fedBack uint32
	if direction == feedback.Encrypt {
		fedBack = ^uint32(0)
	}
	g.warmUp(window, 8*min(len(src), 4)/g.unit)
	last := binary.BigEndian.Uint32(window[len(window)-4:])
	switch {
	case g.unit < 32:
		g.runPhases(dst, src, last, fedBack)
	case g.maps == paperMaps:
		g.runPaperWords(dst, src, last, fedBack)
	default:
		g.runWords(dst, src, last, fedBack)
	}
}

// warmUp steps the first count phases through all but the window's last word.
func (g *generic) warmUp(window []byte, count int) {
	for phase := range g.phases[:count] {
		x := &g.phases[phase]
		for n := range 2*g.maps - 1 {
			c := uint32(binary.BigEndian.Uint64(window[4*n:]) << (phase * g.unit) >> 32)
			// Each map forgets in two steps, so the early values of the later maps
			// cannot reach the keystream. Leaving them out halves the work.
			g.advance(x[:min(n/2+1, g.maps)], c)
		}
	}
}

// advance is Eq. 21a. It returns the old value of the last map but one.
func (g *generic) advance(x []uint64, c uint32) (lastButOne uint32) {
	table, key := g.table, g.key[:len(x)]
	before := uint64(F(c))
	for i, old := range x {
		x[i] = table.apply(key[i] ^ uint32(old>>48) ^ uint32(before))
		lastButOne, before = uint32(before>>32), old
	}
	return lastButOne
}

// step is Eq. 21a, and Eq. 21b as far as the input of its E.
func (g *generic) step(x *[MaxMaps]uint64, c uint32) uint32 {
	lastButOne := g.advance(x[:g.maps], c)
	return uint32(x[g.maps-1]>>32) ^ bits.RotateLeft32(lastButOne, 5) ^ g.key[g.maps]
}

// stepTop is step for units 8 and 1, which use only the top byte of its result.
func (g *generic) stepTop(x *[MaxMaps]uint64, c uint32) byte {
	if g.maps != paperMaps {
		return byte(g.step(x, c) >> 24)
	}
	// Only the last map's top byte is used, and G does not reach that byte. So the
	// last map needs no state.
	t, x5 := g.table, x[4]
	x[4] = t.apply(g.key[4] ^ uint32(x5>>48) ^ uint32(x[3]))
	x[3] = t.apply(g.key[3] ^ uint32(x[3]>>48) ^ uint32(x[2]))
	x[2] = t.apply(g.key[2] ^ uint32(x[2]>>48) ^ uint32(x[1]))
	x[1] = t.apply(g.key[1] ^ uint32(x[1]>>48) ^ uint32(x[0]))
	x[0] = t.apply(g.key[0] ^ uint32(x[0]>>48) ^ F(c))
	return g.sbox[(g.key[5]^uint32(x5))>>24] ^ byte(x5>>(32+24-5)) ^ byte(g.key[6]>>24)
}

func (g *generic) runWords(dst, src []byte, c, fedBack uint32) {
	for i := 0; i < len(src); i += 4 {
		k := uint32(g.table.apply(g.step(&g.phases[0], c))>>32) ^ g.key[g.maps+1]
		in := binary.BigEndian.Uint32(src[i:])
		binary.BigEndian.PutUint32(dst[i:], in^k)
		c = in ^ k&fedBack
	}
}

// runPaperWords is runWords for N = 6, unrolled. Its state is the next input
// of each E, in memory: with the maps in variables, the compiler spills them all.
func (g *generic) runPaperWords(dst, src []byte, c, fedBack uint32) {
	t := g.table
	v := &g.inputs
	key := &g.key
	before := F(c)
	for i, x := range g.phases[0][:paperMaps] {
		v[i] = key[i] ^ uint32(x>>48) ^ before
		before = uint32(x)
	}
	lastButOne := uint32(g.phases[0][4] >> 32)
	dst = dst[:len(src)]
	for i := 0; i+4 <= len(src); i += 4 {
		x6 := t.apply(v[5])
		v[6] = key[6] ^ uint32(x6>>32) ^ bits.RotateLeft32(lastButOne, 5)
		x5 := t.apply(v[4])
		v[5] = key[5] ^ uint32(x6>>48) ^ uint32(x5)
		lastButOne = uint32(x5 >> 32)
		x4 := t.apply(v[3])
		v[4] = key[4] ^ lastButOne>>16 ^ uint32(x4)
		x3 := t.apply(v[2])
		v[3] = key[3] ^ uint32(x4>>48) ^ uint32(x3)
		x2 := t.apply(v[1])
		v[2] = key[2] ^ uint32(x3>>48) ^ uint32(x2)
		x1 := t.apply(v[0])
		v[1] = key[1] ^ uint32(x2>>48) ^ uint32(x1)

		k := uint32(t.apply(v[6])>>32) ^ key[7]
		in := binary.BigEndian.Uint32(src[i : i+4])
		binary.BigEndian.PutUint32(dst[i:i+4], in^k)
		v[0] = key[0] ^ uint32(x1>>48) ^ F(in^k&fedBack)
	}
}

// runPhases encrypts or decrypts at units 8 and 1. c is the last 32 bits of ciphertext.
func (g *generic) runPhases(dst, src []byte, c, fedBack uint32) {
	unit := g.unit & 15 // tells the compiler that the shifts are short
	mask, lastKey := uint32(1)<<unit-1, g.key[g.maps+1]>>24
	phase := 0
	for i, in := range src {
		var keystream uint32
		for shift := 8 - unit; shift >= 0; shift -= unit {
			k := (uint32(g.sbox[g.stepTop(&g.phases[phase], c)]) ^ lastKey) >> (8 - unit)
			keystream = keystream<<unit | k
			c = c<<unit | (uint32(in)>>shift&mask ^ k&fedBack)
			phase = (phase + 1) & (len(g.phases) - 1)
		}
		dst[i] = in ^ byte(keystream)
	}
}
