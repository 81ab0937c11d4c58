package streamtest

import (
	"bytes"
	"crypto/cipher"
	"testing"

	"github.com/sssc/sssc/internal/testutil/testenv"
)

// shortLengths returns every length up to a little more than two of the widest
// vectors, which have 64 bytes. In a quick run it returns a sample of those.
func (c Cipher) shortLengths() []int {
	var lengths []int
	for n := range min(140, c.maxLength()) {
		if !testenv.Quick() || n < 6 || n%11 == 0 {
			lengths = append(lengths, n)
		}
	}
	return lengths
}

func (c Cipher) testShortLengths(t *testing.T) {
	r := Rand(t)
	iv, plaintext := Bytes(r, c.Window), Bytes(r, 140)
	ciphertext := c.define(t, iv, plaintext)
	for _, n := range c.shortLengths() {
		expect(t, "encrypting", apply(c.encrypter(t, iv), plaintext[:n]), ciphertext[:n])
		expect(t, "decrypting", apply(c.decrypter(t, iv), ciphertext[:n]), plaintext[:n])
	}
}

func (c Cipher) testBuffers(t *testing.T) {
	r := Rand(t)
	iv := Bytes(r, c.Window)
	for _, s := range []cipher.Stream{c.encrypter(t, iv), c.decrypter(t, iv)} {
		s.XORKeyStream(nil, nil)

		src, dst := Bytes(r, 101), Bytes(r, 300)
		oldSrc, oldDst := bytes.Clone(src), bytes.Clone(dst)
		s.XORKeyStream(dst[70:], src)
		expect(t, "the input", src, oldSrc)
		expect(t, "before the output", dst[:70], oldDst[:70])
		expect(t, "after the output", dst[171:], oldDst[171:])

		mustPanic(t, "a short output", func() { s.XORKeyStream(dst[:100], src) })
		mustPanic(t, "output that starts inside the input", func() { s.XORKeyStream(dst[1:], dst[:100]) })
		mustPanic(t, "input that starts inside the output", func() { s.XORKeyStream(dst, dst[99:199]) })
	}
}

func mustPanic(t *testing.T, what string, misuse func()) {
	t.Helper()
	defer func() {
		if recover() == nil {
			t.Errorf("%s did not panic", what)
		}
	}()
	misuse()
}

func (c Cipher) testAllocations(t *testing.T) {
	iv, buffer := make([]byte, c.Window), make([]byte, c.maxLength())
	for _, s := range []cipher.Stream{c.encrypter(t, iv), c.decrypter(t, iv)} {
		allocations := testing.AllocsPerRun(3, func() {
			s.XORKeyStream(buffer[:7], buffer[:7])
			s.XORKeyStream(buffer, buffer)
		})
		if allocations != 0 {
			t.Errorf("%v allocations a call", allocations)
		}
	}
}

// testGuardPages puts the buffers against unmapped memory, on either side.
func (c Cipher) testGuardPages(t *testing.T) {
	r := Rand(t)
	iv, plaintext := Bytes(r, c.Window), Bytes(r, c.maxLength())
	ciphertext := c.define(t, iv, plaintext)
	srcPages, dstPages := Guarded(t, len(plaintext)), Guarded(t, len(plaintext))
	lengths := append(c.shortLengths(), len(plaintext))
	for range 6 {
		lengths = append(lengths, r.IntN(len(plaintext)))
	}
	for _, n := range lengths {
		for _, start := range []int{0, len(srcPages) - n} {
			src, dst := srcPages[start:start+n], dstPages[start:start+n]
			copy(src, plaintext)
			c.encrypter(t, iv).XORKeyStream(dst, src)
			expect(t, "encrypting", dst, ciphertext[:n])
			c.decrypter(t, iv).XORKeyStream(src, dst)
			expect(t, "decrypting", src, plaintext[:n])
		}
	}
}
