package attack

// This file asks the oracle for collisions. A probe is a block of N words, and
// the probes of a batch differ only in their oldest word.

const (
	// batchProbes gives 31,626 pairs, of which each map merges about 7.
	batchProbes = 252
	// fingerprintBits is the high half of a keystream word.
	fingerprintBits = 16
)

// repeats is how many copies of a probe it takes to see a whole fingerprint,
// for a small unit shows only the top of each keystream word.
func (t Target) repeats() int { return fingerprintBits / min(t.Unit, fingerprintBits) }

// chooseProbes returns a batch without its fingerprints, and the ciphertext
// that asks for them.
func (r *run) chooseProbes(target Target) (batch, []byte) {
	shared := r.randomWords(target.Maps - 2)
	// The newest word of a block joins too late to part two merged probes, so
	// it can vary between the copies.
	newest := r.randomWords(target.repeats())
	var probes batch
	var words []uint32
	for _, v := range r.distinctHalves(batchProbes) {
		row := append([]uint32{unF(v << 16)}, shared...)
		probes = append(probes, probe{row: row})
		for _, last := range newest {
			words = append(append(words, row...), last)
		}
	}
	// The last block's keystream comes N words later.
	words = append(words, make([]uint32, target.Maps)...)
	return probes, wordBytes(words)
}

// takeFingerprints reads, for each block, the top of the keystream word that
// comes 2N−1 words after its start. Those bits depend on that block alone.
func (b batch) takeFingerprints(target Target, keystream []byte) {
	repeats := target.repeats()
	width := fingerprintBits / repeats
	for block := range len(b) * repeats {
		word := keystream[4*(block*target.Maps+2*target.Maps-1):]
		top := (uint32(word[0])<<8 | uint32(word[1])) >> (fingerprintBits - width)
		p := &b[block/repeats]
		p.fingerprint = p.fingerprint<<width | top
	}
}

func (r *run) randomWords(n int) []uint32 {
	words := make([]uint32, n)
	for i := range words {
		words[i] = r.random.Uint32()
	}
	return words
}

// distinctHalves returns n different 16-bit values.
func (r *run) distinctHalves(n int) []uint32 {
	var taken [1 << 16]bool
	halves := make([]uint32, 0, n)
	for len(halves) < n {
		v := r.random.Uint32() >> 16
		if !taken[v] {
			taken[v] = true
			halves = append(halves, v)
		}
	}
	return halves
}
