//go:build !purego

package wlh

import (
	"crypto/subtle"

	"github.com/sssc/sssc/internal/feedback"
)

// The NEON kernel copies a chunk of text, after its window, to scratch space
// with room to spare, so that the assembly knows nothing of tails or overlap.
//
// Most work is done on rows: sixteen words as four vectors, one for each of
// their bytes. A block of rows passes through one map after another, and the
// ciphertext word at n comes out as the keystream for the word at n+N. What
// the lanes of a row are depends on the job:
//
//	decrypting at unit 32   sixteen words in a row
//	decrypting at unit 8    the words that start at sixteen bytes in a row
//	unit 1                  half of the 32 phases
//	batches                 sixteen messages
//
// Encrypting one stream at unit 32 or 8 has too little slack to fill a row, so
// it steps the lattice a word at a time.

const (
	neonLanes    = 16
	neonRowBytes = 4 * neonLanes
	neonRows     = 128 // in the largest block
	neonChunk    = neonRows * neonRowBytes
	neonSlack    = 2 * neonRowBytes // what a routine may touch past the end of a chunk

	neonBitWords = neonRows / 2 // in the largest block at unit 1
)

// neonMemory carries each map's last high planes, which G reads, from one block
// to the next.
type neonMemory [MaxMaps][2][neonLanes]byte

// A neonRowRoutine turns one or more rows into keystream, by way of work. The
// steps are the distances between rows of out, rows of in, and planes of in.
type neonRowRoutine func(c *neonConstants, memory *neonMemory, work, out, in *byte, rows, outStep, inStep, planeStep int)

// A neonStepRoutine encrypts in place the words of text that follow its window.
type neonStepRoutine func(c *neonConstants, memory *neonMemory, text *byte, words int)

// neonRoutines is the generated assembly, for one way of doing the S-box.
type neonRoutines struct {
	decrypt32, decrypt8 neonRowRoutine
	laneWords, laneTops neonRowRoutine // lanes are independent; Tops gives top bytes only

	encrypt32Short, encrypt32Long neonStepRoutine // up to 8 maps, and up to 16
	encrypt8Paper, encrypt8       neonStepRoutine // 6 maps, and any number
}

type neon struct {
	// The vectors come first, to be aligned.
	text, work [neonChunk + neonSlack]byte
	blocks     [2][32 * (neonBitWords + 1)]byte // a block's input and keystream
	memory     [4]neonMemory                    // one for each row that a word makes
	constants  neonConstants

	routines   *neonRoutines
	step       neonStepRoutine
	maps, unit int
}

var neonAES, neonTable = neonAESRoutines(), neonTableRoutines()

func newNEON(p *params, useAES bool) *neon {
	k := &neon{routines: &neonTable, maps: p.maps, unit: p.unit}
	if useAES {
		k.routines = &neonAES
	}
	k.constants.init(p, useAES)
	switch {
	case p.unit == 32 && p.maps <= 8:
		k.step = k.routines.encrypt32Short
	case p.unit == 32:
		k.step = k.routines.encrypt32Long
	case p.maps == paperMaps:
		k.step = k.routines.encrypt8Paper
	default:
		k.step = k.routines.encrypt8
	}
	return k
}

func (k *neon) Name() string { return "neon" }

func (k *neon) Encrypt(dst, src, window []byte) { k.run(dst, src, window, feedback.Encrypt) }

func (k *neon) Decrypt(dst, src, window []byte) { k.run(dst, src, window, feedback.Decrypt) }

func (k *neon) run(dst, src, window []byte, direction feedback.Direction) {
	longest := neonChunk - len(window)
	if k.unit == 8 && direction == feedback.Decrypt {
		longest = neonRows*neonLanes - 4*k.maps
	}
	start := copy(k.text[:], window)
	if k.unit == 1 {
		k.bitKeystream(0, k.maps)
	}
	for {
		n := copy(k.text[start:start+longest], src)
		body := k.text[start : start+n]
		switch {
		case k.unit == 1 && direction == feedback.Encrypt:
			k.xorBits(body, body, k.maps-1)
			copy(dst, body)
		case k.unit == 1:
			k.xorBits(dst, body, neonBitWords)
		case direction == feedback.Encrypt:
			k.step(&k.constants, &k.memory[0], &k.text[0], wholeParts(start+n, 4))
			copy(dst, body)
		default:
			subtle.XORBytes(dst, body, k.knownKeystream(n))
		}
		dst, src = dst[n:], src[n:]
		if len(src) == 0 {
			return
		}
		copy(k.text[:start], k.text[n:])
	}
}

// wholeParts divides, rounding up.
func wholeParts(length, size int) int { return (length + size - 1) / size }

// knownKeystream returns the keystream for n bytes of ciphertext at unit 32 or 8.
func (k *neon) knownKeystream(n int) []byte {
	// The window's first half only warms the maps up.
	skip, work := 4*k.maps, &k.work[0]
	if k.unit == 32 {
		rows := wholeParts(skip+n, neonRowBytes)
		neonSplitPlanes(work, &k.text[0], rows)
		k.routines.decrypt32(&k.constants, &k.memory[0], work, work, work, rows, neonRowBytes, neonRowBytes, neonLanes)
	} else {
		rows := wholeParts(skip+n, neonLanes)
		k.routines.decrypt8(&k.constants, &k.memory[0], work, work, &k.text[0], rows, neonLanes, neonLanes, 1)
	}
	return k.work[skip : skip+n]
}

// xorBits XORs body, the text past the window, with its keystream at unit 1.
// A block of up to N-1 words does not depend on its own ciphertext.
func (k *neon) xorBits(dst, body []byte, blockWords int) {
	for done := 0; done < len(body); done += 4 * blockWords {
		words := min(blockWords, wholeParts(len(body)-done, 4))
		subtle.XORBytes(dst[done:], body[done:], k.bitKeystream(4*k.maps+done, words))
	}
}

// bitKeystream takes all 32 phases through some words, from an offset in the
// text, and returns the keystream for N words later.
func (k *neon) bitKeystream(offset, words int) []byte {
	in, out := &k.blocks[0], &k.blocks[1]
	neonSpreadBits(&in[0], &k.text[offset], words+1)
	for half := range 2 {
		lane := half * neonLanes
		k.routines.laneTops(&k.constants, &k.memory[half], &k.work[0], &out[lane], &in[lane], words, 32, 32, 8)
	}
	neonCollectBits(&out[0], &out[0], words)
	return out[:4*words]
}

// neonSplitPlanes turns big-endian words into rows.
//
//go:noescape
func neonSplitPlanes(dst, src *byte, rows int)

// neonSpreadBits writes the byte that starts at each bit of some words. It
// reads one byte past them.
//
//go:noescape
func neonSpreadBits(dst, src *byte, words int)

// neonCollectBits packs the top bits of bytes into words.
//
//go:noescape
func neonCollectBits(dst, src *byte, words int)
