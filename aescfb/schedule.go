//go:build (amd64 || arm64) && !purego

package aescfb

import (
	"crypto/aes"
	"encoding/binary"
	"math/bits"
)

type roundKey = [aes.BlockSize]byte

// expandKey is the key expansion of FIPS 197, section 5.2. The S-box is the
// CPU's, so no address depends on the key.
func expandKey(key []byte) []roundKey {
	keyWords := len(key) / 4
	keys := make([]roundKey, keyWords+7)
	word := func(i int) []byte { return keys[i/4][i%4*4:][:4] }
	for i := range keyWords {
		copy(word(i), key[4*i:])
	}
	roundConstant := uint32(1)
	for i := keyWords; i < 4*len(keys); i++ {
		t := binary.LittleEndian.Uint32(word(i - 1))
		switch {
		case i%keyWords == 0:
			t = subWord(bits.RotateLeft32(t, -8)) ^ roundConstant
			roundConstant = roundConstant<<1 ^ roundConstant>>7*0x11b
		case keyWords == 8 && i%keyWords == 4:
			t = subWord(t)
		}
		binary.LittleEndian.PutUint32(word(i), t^binary.LittleEndian.Uint32(word(i-keyWords)))
	}
	return keys
}

// shareLastKeys rearranges the last round keys for the assembly, which packs several
// blocks into one for the last rounds (see _asm/aescfb/rounds.go). The top unit of a
// block depends on only a few bytes of those keys. Those bytes stay in place, and are
// also copied to where each of the other packed blocks needs them.
func shareLastKeys(keys []roundKey, unit int) {
	firstByte := func(int) int { return 0 }
	firstColumn := func(i int) int { return i % 4 }
	diagonal := func(i int) int { return 5 * (i % 4) }

	var fromLast []func(int) int
	switch unit {
	case 1, 8:
		fromLast = []func(int) int{firstByte, firstByte, diagonal}
	case 32:
		fromLast = []func(int) int{firstColumn, diagonal}
	}
	for back, source := range fromLast {
		key := &keys[len(keys)-1-back]
		for i := range key {
			key[i] = key[source(i)]
		}
	}
}
