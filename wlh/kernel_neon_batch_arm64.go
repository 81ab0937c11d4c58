//go:build !purego

package wlh

import "crypto/subtle"

// A batch is transposed, so that vector t of the text holds byte t of sixteen
// messages. Any four consecutive vectors then hold a word of each message, and
// so make a row, as kernel_neon_arm64.go defines it.

// EncryptLanes implements feedback.LaneKernel.
func (k *neon) EncryptLanes(messages [][]byte) int {
	// With fewer messages than this, the idle lanes cost more than taking one at a time.
	// At unit 1 a single message fills the lanes with its phases.
	if k.unit == 1 || k.unit == 8 && len(messages) < 13 || len(messages) < 6 {
		return 0
	}
	var lanes [neonLanes]*byte
	for i := range lanes {
		lanes[i] = &messages[i%len(messages)][0] // spare lanes repeat a message
	}
	window, length := 8*k.maps, len(messages[0])
	for start := 0; start+window < length; {
		// Chunks overlap by a window, and each one's tiles may overlap too.
		size := min(neonChunk/neonLanes, length-start)
		for offset := 0; offset < size; offset += neonLanes {
			tile := min(offset, size-neonLanes)
			neonGather(&k.text[neonLanes*tile], &lanes, start+tile)
		}
		if start == 0 {
			k.laneKeystream(0, k.maps)
		}
		k.encryptTransposed(size)
		for offset := window; offset < size; offset += neonLanes {
			tile := min(offset, size-neonLanes)
			neonScatter(&k.text[neonLanes*tile], &lanes, start+tile)
		}
		start += size - window
	}
	return min(len(messages), neonLanes)
}

// encryptTransposed encrypts what follows the window in size vectors of text.
func (k *neon) encryptTransposed(size int) {
	// A block must not depend on its own ciphertext, and at unit 8 the later
	// phases reach into the next word.
	blockWords := k.maps
	if k.unit == 8 {
		blockWords--
	}
	for word, end := 2*k.maps, wholeParts(size, 4); word < end; word += blockWords {
		block := k.text[neonRowBytes*word:]
		subtle.XORBytes(block, block, k.laneKeystream(word-k.maps, min(blockWords, end-word)))
	}
}

// laneKeystream takes every lane and phase through some words of the text, and
// returns the keystream for N words later.
func (k *neon) laneKeystream(first, words int) []byte {
	routine, phases := k.routines.laneWords, 1
	if k.unit == 8 {
		routine, phases = k.routines.laneTops, 4
	}
	in, out := k.text[neonRowBytes*first:], k.blocks[1][:neonRowBytes*words]
	for phase := range phases {
		offset := neonLanes * phase
		routine(&k.constants, &k.memory[phase], &k.work[0], &out[offset], &in[offset], words, neonRowBytes, neonRowBytes, neonLanes)
	}
	return out
}

// neonGather transposes sixteen bytes of each lane, from an offset, into a tile.
//
//go:noescape
func neonGather(tile *byte, lanes *[neonLanes]*byte, offset int)

// neonScatter is the reverse of neonGather.
//
//go:noescape
func neonScatter(tile *byte, lanes *[neonLanes]*byte, offset int)
