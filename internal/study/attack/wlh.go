package attack

import (
	"bytes"
	"context"
	"crypto/cipher"
	"fmt"
	"slices"

	"github.com/sssc/sssc/internal/gf"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/wlh"
)

// A Target is all that is public about an instance of WLH. Its zero value is
// the paper's cipher.
type Target struct {
	wlh.Config
	// KeyWords is M. Zero means 4.
	KeyWords int
}

// complete fills in the defaults, and refuses what the method cannot do.
func (t Target) complete() (Target, error) {
	if t.Maps == 0 {
		t.Maps = 6
	}
	if t.Unit == 0 {
		t.Unit = 32
	}
	if t.SBox == nil {
		t.SBox = wlh.InverseSBox()
	}
	if t.KeyWords == 0 {
		t.KeyWords = 4
	}
	refuse := func(format string, args ...any) (Target, error) {
		return t, fmt.Errorf("%w: %s", ErrNotCovered, fmt.Sprintf(format, args...))
	}
	if t.Maps < wlh.MinMaps || t.Maps > wlh.MaxMaps {
		return refuse("WLH has %d to %d maps, not %d", wlh.MinMaps, wlh.MaxMaps, t.Maps)
	}
	if t.KeyWords < 2 {
		return refuse("a WLH key has at least 2 words, not %d", t.KeyWords)
	}
	if t.KeyWords > t.Maps-2 {
		return refuse("each key word is read from the collisions of one map, and the last two maps show none, so M must be at most N-2; here M=%d and N=%d",
			t.KeyWords, t.Maps)
	}
	if !t.SBox.IsPermutation() {
		return refuse("the S-box is no permutation, so it makes collisions of its own, which drown those that show the key")
	}
	f := t.family()
	if _, err := f.newDecrypter(make([]byte, 4*t.KeyWords), make([]byte, f.window)); err != nil {
		return refuse("%v", err)
	}
	return t, nil
}

// Check returns an error that wraps ErrNotCovered if WLH would refuse t.
func (t Target) Check() error {
	_, err := t.complete()
	return err
}

func (t Target) family() family {
	return family{8 * t.Maps, func(key, iv []byte) (cipher.Stream, error) {
		return wlh.NewDecrypter(key, iv, t.Config)
	}}
}

const (
	// batchProbes gives 31,626 pairs, of which each map merges about 7.
	batchProbes = 252
	maxBatches  = 6
	// fingerprintBits is the high half of a keystream word.
	fingerprintBits = 16
	// knownBytes is how much recorded keystream a candidate must reproduce.
	knownBytes = 32
)

// unF is the inverse of Eq. 22a's F.
var unF, _ = gf.Invert(wlh.F)

// WLH recovers a WLH key from a decryption oracle. It covers every unit, any
// key of M ≤ N−2 words, and bijective S-boxes. With one that is nearly but not
// quite affine, such as x+1, too many keys collide alike, and it finds none.
//
// It asks for batches of probes: blocks of N words that differ in the oldest
// alone. Probes that some map merges give the same keystream, and search reads
// the key from which ones those are.
func WLH(ctx context.Context, oracle Oracle, target Target, opts Options) (Result, error) {
	target, err := target.complete()
	if err != nil {
		return Result{}, err
	}
	r := newRun(ctx, oracle, opts)
	find := r.findByCollisions
	if isAffine(target.SBox) {
		find = r.findAffine
	}
	key, err := find(target)
	if err == nil {
		err = r.confirm(target.family(), key)
	}
	return r.result, err
}

func (r *run) findByCollisions(target Target) ([]byte, error) {
	f := target.family()
	var batches []batch
	for len(batches) < maxBatches {
		probes, ciphertext := r.chooseProbes(target)
		keystream, err := r.keystream(ciphertext)
		if err != nil {
			return nil, err
		}
		if slices.Max(keystream) == 0 {
			return nil, fmt.Errorf("%w: the oracle gives back its input unchanged; it must decrypt it", ErrNotFound)
		}
		probes.takeFingerprints(target, keystream)
		batches = append(batches, probes)
		r.explain("Batch %d: %d probes that differ only in their oldest word, %s in one query. Pairs of them with the same 16 bits of keystream: %s, where a random function would give 0.5.",
			len(batches), len(probes), text.Counted(len(ciphertext), "byte"), text.FormatCount(int64(len(probes.pairs()))))

		known := f.window + knownBytes
		key, err := r.search(target, batches, func(key []byte) bool {
			return bytes.Equal(f.keystream(key, ciphertext[:known]), keystream[f.window:known])
		})
		if key != nil || err != nil {
			return key, err
		}
		r.explain("No key fits these collisions.")
	}
	return nil, fmt.Errorf("%w: %d batches of probes fit no key; is the oracle WLH with N=%d, M=%d, unit %d and this S-box? (An S-box that is nearly linear hides the key from this method.)",
		ErrNotFound, maxBatches, target.Maps, target.KeyWords, target.Unit)
}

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
		if v := r.random.Uint32() >> 16; !taken[v] {
			taken[v] = true
			halves = append(halves, v)
		}
	}
	return halves
}
