// Package streamtest is the contract that every self-synchronizing
// cipher.Stream in this module must meet. All of it is seeded.
package streamtest

import (
	"bytes"
	"crypto/cipher"
	"hash/fnv"
	"math/rand/v2"
	"testing"

	"github.com/sssc/sssc/internal/cpu"
	"github.com/sssc/sssc/internal/feedback"
)

// A Cipher is one cipher under one key.
type Cipher struct {
	Unit   int // in bits
	Window int // in bytes, which is also the IV's length

	Encrypter, Decrypter func(iv []byte) (cipher.Stream, error)

	// W, if set, is the cipher written plainly: the keystream that follows a
	// window. The streams must equal it.
	W func(window []byte) []byte

	// MaxLength bounds the test messages, in bytes. It should exceed every size at
	// which a kernel switches to another routine. Zero means 600.
	MaxLength int
}

// Run checks the whole contract.
func Run(t *testing.T, c Cipher) {
	t.Run("definition", func(t *testing.T) {
		r := Rand(t)
		for range 4 {
			Check(t, c, r)
		}
	})
	t.Run("short lengths", func(t *testing.T) { c.testShortLengths(t) })
	t.Run("buffers", func(t *testing.T) { c.testBuffers(t) })
	t.Run("no allocation", func(t *testing.T) { c.testAllocations(t) })
	t.Run("any range", func(t *testing.T) { c.testRanges(t) })
	t.Run("healing", func(t *testing.T) { c.testHealing(t) })
	t.Run("guard pages", func(t *testing.T) { c.testGuardPages(t) })
	t.Run("batch", func(t *testing.T) { c.testBatch(t) })
}

// ForEachKernel runs test once for each set of CPU features that this machine
// offers. Streams made inside it use that set, so it must not run in parallel.
func ForEachKernel(t *testing.T, test func(t *testing.T)) {
	for _, v := range cpu.Variants() {
		t.Run(v.Name, func(t *testing.T) {
			defer cpu.Use(v.Features)()
			test(t)
		})
	}
}

// Rand returns a generator seeded by the test's name.
func Rand(t testing.TB) *rand.Rand { return Seeded(t.Name()) }

// Seeded returns a generator seeded by a name.
func Seeded(name string) *rand.Rand {
	h := fnv.New64a()
	h.Write([]byte(name))
	return rand.New(rand.NewPCG(h.Sum64(), 0))
}

// Bytes returns n bytes from r.
func Bytes(r *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.Uint32())
	}
	return b
}

// Check encrypts and decrypts one message of random length, alignment and
// split, in place or not, and compares the results with the definition.
func Check(t testing.TB, c Cipher, r *rand.Rand) {
	t.Helper()
	iv, plaintext := Bytes(r, c.Window), Bytes(r, c.randomLength(r))
	ciphertext := c.define(t, iv, plaintext)
	expect(t, "encrypting in pieces", inPieces(r, c.encrypter(t, iv), plaintext), ciphertext)
	expect(t, "decrypting in pieces", inPieces(r, c.decrypter(t, iv), ciphertext), plaintext)
}

func (c Cipher) maxLength() int {
	if c.MaxLength == 0 {
		return 600
	}
	return c.MaxLength
}

// randomLength favours short messages, where tails are most of the work.
func (c Cipher) randomLength(r *rand.Rand) int {
	if r.IntN(2) == 0 {
		return r.IntN(min(200, c.maxLength()) + 1)
	}
	return r.IntN(c.maxLength() + 1)
}

func (c Cipher) encrypter(t testing.TB, iv []byte) cipher.Stream { return must(t, c.Encrypter, iv) }

func (c Cipher) decrypter(t testing.TB, iv []byte) cipher.Stream { return must(t, c.Decrypter, iv) }

func must(t testing.TB, newStream func([]byte) (cipher.Stream, error), iv []byte) cipher.Stream {
	t.Helper()
	scratch := bytes.Clone(iv)
	s, err := newStream(scratch)
	if err != nil {
		t.Fatal(err)
	}
	clear(scratch) // a stream must have taken a copy
	return s
}

// define returns the ciphertext that the tests take to be right. It comes from W if
// that is set, and otherwise from a single call of the stream itself.
func (c Cipher) define(t testing.TB, iv, plaintext []byte) []byte {
	if c.W == nil {
		return apply(c.encrypter(t, iv), plaintext)
	}
	return apply(feedback.NewStream(&feedback.Reference{W: c.W, Unit: c.Unit}, feedback.Encrypt, c.Unit, iv), plaintext)
}

func apply(s cipher.Stream, in []byte) []byte {
	out := make([]byte, len(in))
	s.XORKeyStream(out, in)
	return out
}

func inPieces(r *rand.Rand, s cipher.Stream, in []byte) []byte {
	misaligned := func() []byte {
		offset := r.IntN(64)
		return make([]byte, offset+len(in))[offset:]
	}
	src := misaligned()
	copy(src, in)
	dst := src
	if r.IntN(2) == 0 {
		dst = misaligned()
	}
	longest := []int{3, 70, len(in), 4 * len(in)}[r.IntN(4)]
	for done := 0; done < len(in); {
		end := min(len(in), done+r.IntN(longest+1))
		s.XORKeyStream(dst[done:end], src[done:end])
		done = end
	}
	return dst
}

func expect(t testing.TB, what string, got, want []byte) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: %d bytes, want %d", what, len(got), len(want))
	}
	for i := range got {
		if got[i] != want[i] {
			end := min(i+16, len(got))
			t.Fatalf("%s: byte %d of %d is the first wrong one: got %x, want %x", what, i, len(got), got[i:end], want[i:end])
		}
	}
}
