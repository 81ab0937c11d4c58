package attack

// This file completes a key of more than N-2 words. Collisions have given
// A_1 … A_{N-2}. One more query serves both lastmap.go, which finds A_{N-1}, and
// outputwords.go, which finds the rest.

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/sssc/sssc/internal/text"
)

// outputSamples is how many keystream words of random ciphertext decide the
// last three key words. At unit 1 that is 64 bits, for 17 unknown ones.
const outputSamples = 64

// A steeredQuery is a ciphertext that gives map N-1 the inputs of two sweeps,
// and ends in random words, with the oracle's answer to it.
type steeredQuery struct {
	sweeps     [2]*sweep
	ciphertext []uint32
	keystream  []byte
}

// askSteered makes the query, taking peeled to be A_1 … A_{N-2}.
func (r *run) askSteered(target Target, peeled []uint32) (*steeredQuery, error) {
	q := new(steeredQuery)
	for lane := range q.sweeps {
		s, inputs := r.chooseSweep(lane)
		q.sweeps[lane] = s
		q.ciphertext = append(q.ciphertext, inputs...)
	}
	for _, a := range slices.Backward(peeled) {
		q.ciphertext = mapInputs(target.SBox, a, q.ciphertext)
	}
	q.ciphertext = append(q.ciphertext, r.randomWords(2*target.Maps+outputSamples)...)

	keystream, err := r.keystream(wordBytes(q.ciphertext))
	if err != nil {
		return nil, err
	}
	q.keystream = keystream
	start := 0
	for _, s := range q.sweeps {
		for i := range s.samples {
			s.samples[i].seen = byte(q.keystreamFor(target, start) >> 24)
			start += 2
		}
	}
	return q, nil
}

// keystreamFor returns the shown bits of the keystream word whose y comes from
// the N ciphertext words at start. That word comes 2N-1 places after start.
func (q *steeredQuery) keystreamFor(target Target, start int) uint32 {
	return binary.BigEndian.Uint32(q.keystream[4*(start+2*target.Maps-1):]) & target.shownBits()
}

// outputSamples returns the samples of the query's random end, taking first to
// be A_1 … A_{N-1}.
func (q *steeredQuery) outputSamples(target Target, first []uint32) []outputSample {
	start := len(q.ciphertext) - 2*target.Maps - outputSamples
	y := q.ciphertext[start:]
	for _, a := range first {
		y = mapOutputs(target.SBox, a, y)
	}
	samples := make([]outputSample, outputSamples)
	for i := range samples {
		samples[i] = outputSample{olderY: y[i], y: y[i+1], keystream: q.keystreamFor(target, start+i+1)}
	}
	return samples
}

// completeLongKey returns the key that begins with peeled, which is a guess at
// A_1 … A_{N-2}. It returns nil if there is none.
func (r *run) completeLongKey(target Target, peeled []uint32) ([]byte, error) {
	q, err := r.askSteered(target, peeled)
	if err != nil {
		return nil, err
	}
	f := target.family()
	lowKeys := r.laneKeysFitting(q.sweeps[0], target.SBox)
	highKeys := r.laneKeysFitting(q.sweeps[1], target.SBox)
	for _, low := range lowKeys {
		for _, high := range highKeys {
			words := append(slices.Clone(peeled), joinLanes(low, high))
			if len(words) < target.KeyWords {
				last, ok := r.solveOutputWords(target, q.outputSamples(target, words))
				if !ok {
					continue
				}
				words = r.keyEndingIn(target, words, last)
			}
			if words == nil {
				continue
			}
			key := wordBytes(words)
			if bytes.Equal(f.keystream(key, wordBytes(q.ciphertext)), q.keystream[f.window:]) {
				return key, nil
			}
		}
	}
	return nil, nil
}

// explainLongKey tells what completeLongKey found.
func (r *run) explainLongKey(target Target, key []byte) {
	n := target.Maps
	word := func(i int) uint32 { return binary.BigEndian.Uint32(key[4*(i-1):]) }
	r.explain("Map %d merges no probes, so one more query steers its inputs, a byte at a time. With A%[1]d = %08x, its output accounts for the top of the keystream in all %d samples. Each half of the word took a search of 2^16.",
		n-1, word(n-1), 2*sweepSamples)
	if target.KeyWords < n {
		return
	}
	if target.Unit == 32 {
		r.explain("With that map's output known, each keystream byte depends on one new byte each of A%d, A%d and A%d. Four searches of 2^16, from the top byte down, give the key's last %s: %x.",
			n, n+1, n+2, text.Counted(target.KeyWords-n+1, "word"), key[4*(n-1):])
		return
	}
	r.explain("At unit %d only the top bytes of A%d, A%d and A%d reach the keystream, and a search of 2^16 gives what matters of them. Many keys share those and decrypt alike. The one given ends in %x.",
		target.Unit, n, n+1, n+2, key[4*(n-1):])
}
