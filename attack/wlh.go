package attack

import (
	"bytes"
	"context"
	"crypto/cipher"
	"fmt"
	"slices"

	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/wlh"
)

// A Target is all that is public about an instance of WLH. Its zero value is
// the paper's cipher.
type Target struct {
	wlh.Config
	// KeyWords is M, the key's length in 32-bit words, from 2 to N+2. Zero means 4.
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
	if t.KeyWords > t.Maps+2 {
		return refuse("with %d maps a WLH key has at most %d words, not %d", t.Maps, t.Maps+2, t.KeyWords)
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

// Check returns an error that wraps [ErrNotCovered] if [WLH] would refuse t.
func (t Target) Check() error {
	_, err := t.complete()
	return err
}

func (t Target) family() family {
	return family{8 * t.Maps, func(key, iv []byte) (cipher.Stream, error) {
		return wlh.NewDecrypter(key, iv, t.Config)
	}}
}

// peeledMaps is how many key words come from collisions. The last two maps
// merge no probes, so their words and later ones need longkey.go.
func (t Target) peeledMaps() int { return min(t.KeyWords, t.Maps-2) }

const (
	maxBatches = 6
	// knownBytes is how much recorded keystream a candidate must reproduce.
	knownBytes = 32
	// steeredPerBatch bounds the guesses at A_1 … A_{N-2} that are put to the
	// oracle after each batch. The first is nearly always right. If the second
	// is wrong too, more probes are a better use of the chosen bytes.
	steeredPerBatch = 2
)

// WLH recovers a WLH key from a decryption oracle. It covers every number of
// maps, every length of key and every unit. The S-box must be a permutation.
// With one that is nearly but not quite affine, such as x+1, too many keys
// collide alike, and the error may be [ErrNotFound].
//
// At units 8 and 1, a key of N words or more has equivalents, and so does any
// key under an affine S-box. The result is then one of them, and says so.
func WLH(ctx context.Context, oracle Oracle, target Target, opts Options) (Result, error) {
	target, err := target.complete()
	if err != nil {
		return Result{}, err
	}
	r := newRun(ctx, oracle, opts)
	key, err := r.findWLHKey(target)
	if err != nil {
		return r.result, err
	}
	if err := r.confirm(target.family(), key); err != nil {
		return r.result, err
	}
	r.result.HasEquivalents = isAffine(target.SBox) || target.Unit < 32 && target.KeyWords >= target.Maps
	return r.result, nil
}

func (r *run) findWLHKey(target Target) ([]byte, error) {
	if isAffine(target.SBox) {
		return r.findAffine(target)
	}
	find := r.findByCollisions
	if target.peeledMaps() == 0 {
		find = r.findWithoutPeeling
	}
	key, err := find(target)
	if err != nil {
		return nil, err
	}
	if key == nil {
		if target.Unit == 32 {
			if err := r.testWholeWindows(target); err != nil {
				return nil, err
			}
		}
		return nil, fmt.Errorf("%w: the answers to %d queries fit no key; is the oracle WLH with N=%d, M=%d, unit %d and this S-box? (An S-box that is nearly affine hides the key from this method.)",
			ErrNotFound, r.result.Queries, target.Maps, target.KeyWords, target.Unit)
	}
	if target.KeyWords > target.peeledMaps() {
		r.explainLongKey(target, key)
	}
	return key, nil
}

// findWithoutPeeling covers N=2, where map N-1 reads the ciphertext itself. One
// query is nearly always enough, but at unit 1 a sweep can happen to show nothing.
func (r *run) findWithoutPeeling(target Target) ([]byte, error) {
	for range maxBatches {
		key, err := r.completeLongKey(target, nil)
		if key != nil || err != nil {
			return key, err
		}
	}
	return nil, nil
}

// findByCollisions asks for batches of probes until their collisions give a
// key. It returns nil if they never do.
func (r *run) findByCollisions(target Target) ([]byte, error) {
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

		complete := completeFromRecord(target, ciphertext, keystream)
		if target.KeyWords > target.peeledMaps() {
			complete = r.completeByAsking(target)
		}
		key, err := r.search(target, batches, complete)
		if key != nil || err != nil {
			return key, err
		}
	}
	return nil, nil
}

// completeFromRecord is the completer for a key whose words all come from
// collisions. It only has to compare the key with recorded keystream.
func completeFromRecord(target Target, ciphertext, keystream []byte) completer {
	f := target.family()
	end := f.window + knownBytes
	return func(words []uint32) ([]byte, error) {
		key := wordBytes(words)
		if !bytes.Equal(f.keystream(key, ciphertext[:end]), keystream[f.window:end]) {
			return nil, nil
		}
		return key, nil
	}
}

// completeByAsking is the completer for a longer key. Each call costs a query.
func (r *run) completeByAsking(target Target) completer {
	asked := 0
	return func(words []uint32) ([]byte, error) {
		if asked == steeredPerBatch {
			return nil, errEnoughGuesses
		}
		asked++
		return r.completeLongKey(target, words)
	}
}
