//go:build !purego

package wlh

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sssc/sssc/internal/cpu"
	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// forEachNEON pairs the NEON kernel with the generic one, for the numbers of
// maps at which it changes routine. Each kernel is reused, so its scratch is dirty.
func forEachNEON(t *testing.T, test func(r *rand.Rand, k *neon, reference feedback.Kernel)) {
	r := streamtest.Rand(t)
	for _, maps := range []int{MinMaps, paperMaps, 8, 9, MaxMaps} {
		for _, unit := range []int{32, 8, 1} {
			p := &params{maps: maps, unit: unit, sbox: *inverseSBox()}
			for i := range p.key {
				p.key[i] = r.Uint32()
			}
			test(r, newNEON(p, false), newGeneric(p))
			if cpu.Has(cpu.AES) && maps == paperMaps {
				test(r, newNEON(p, true), newGeneric(p))
			}
		}
	}
}

func TestNEONAcrossChunks(t *testing.T) {
	forEachNEON(t, func(r *rand.Rand, k *neon, reference feedback.Kernel) {
		if testenv.Quick() && k.unit == 1 && k.maps != paperMaps {
			return
		}
		window, step := streamtest.Bytes(r, 8*k.maps), max(1, k.unit/8)
		chunk := neonChunk - len(window)
		plaintext := streamtest.Bytes(r, chunk+step)
		ciphertext := make([]byte, len(plaintext))
		reference.Encrypt(ciphertext, plaintext, window)

		lengths := []int{chunk + step}
		if k.unit > 1 {
			decrypt8Chunk := neonRows*neonLanes - 4*k.maps
			lengths = append(lengths, chunk, chunk-step, decrypt8Chunk, decrypt8Chunk+step)
		}
		for _, n := range lengths {
			text := slices.Clone(plaintext[:n])
			k.Encrypt(text, text, window)
			if !bytes.Equal(text, ciphertext[:n]) {
				t.Fatalf("N=%d, unit %d: %d bytes encrypt wrongly", k.maps, k.unit, n)
			}
			k.Decrypt(text, text, window)
			if !bytes.Equal(text, plaintext[:n]) {
				t.Fatalf("N=%d, unit %d: %d bytes decrypt wrongly", k.maps, k.unit, n)
			}
		}
	})
}

func TestNEONBatchesAcrossChunks(t *testing.T) {
	forEachNEON(t, func(r *rand.Rand, k *neon, reference feedback.Kernel) {
		if k.unit == 1 {
			return
		}
		const chunk = neonChunk / neonLanes
		window, step := 8*k.maps, k.unit/8
		for _, size := range []int{window + step, chunk - step, chunk, chunk + step, 2*chunk + 5*step} {
			messages := make([][]byte, neonLanes-r.IntN(3))
			want := make([][]byte, len(messages))
			for i := range messages {
				messages[i] = streamtest.Bytes(r, size)
				want[i] = slices.Clone(messages[i])
				reference.Encrypt(want[i][window:], want[i][window:], want[i][:window])
			}
			if k.EncryptLanes(messages) != len(messages) || !slices.EqualFunc(messages, want, bytes.Equal) {
				t.Fatalf("N=%d, unit %d: %d messages of %d bytes encrypt wrongly", k.maps, k.unit, len(messages), size)
			}
		}
	})
}
