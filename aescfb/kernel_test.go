package aescfb_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/internal/cpu"
	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

func kernelName(t *testing.T, unit int) string {
	s, err := aescfb.NewEncrypter(make([]byte, 16), make([]byte, 48), aescfb.Config{Unit: unit})
	if err != nil {
		t.Fatal(err)
	}
	return s.(*feedback.Stream).Kernel()
}

// forEachKernel runs test once for each kernel, though several sets of CPU
// features may choose the same one.
func forEachKernel(t *testing.T, test func(t *testing.T)) {
	tested := map[string]bool{}
	streamtest.ForEachKernel(t, func(t *testing.T) {
		if name := kernelName(t, 8); !tested[name] {
			tested[name] = true
			test(t)
		}
	})
}

// A CPU with AES instructions must never be left on the generic kernel, and the
// other tests must really reach each of the rest.
func TestKernelChoice(t *testing.T) {
	want := map[string]string{
		"generic": "generic", "neon-noaes": "generic", "neon": "neon",
		"aesni": "aesni", "avx2-novaes": "aesni", "avx512-nogfni": "aesni",
		"avx2": "avx2", "avx512": "avx512",
	}
	for _, variant := range cpu.Variants() {
		restore := cpu.Use(variant.Features)
		for _, unit := range units {
			if got := kernelName(t, unit); got != want[variant.Name] {
				t.Errorf("%s, unit %d: the kernel is %q, want %q", variant.Name, unit, got, want[variant.Name])
			}
		}
		restore()
	}
}

// An example is a message whose ciphertext comes from the reference definition.
type example struct{ key, iv, plaintext, ciphertext []byte }

func newExample(t *testing.T, unit, window, length int) example {
	r := streamtest.Rand(t)
	e := example{streamtest.Bytes(r, 16), streamtest.Bytes(r, window), streamtest.Bytes(r, length), make([]byte, length)}
	reference := feedback.Reference{W: describe(t, e.key, unit, window).W, Unit: unit}
	reference.Encrypt(e.ciphertext, e.plaintext, e.iv)
	return e
}

// check runs the first n bytes both ways, in place, up against the end of pages.
func (e example) check(t *testing.T, c streamtest.Cipher, pages []byte, n int) {
	t.Helper()
	encrypter, _ := c.Encrypter(e.iv)
	decrypter, _ := c.Decrypter(e.iv)
	text := pages[len(pages)-n:]
	copy(text, e.plaintext)
	encrypter.XORKeyStream(text, text)
	if !bytes.Equal(text, e.ciphertext[:n]) {
		t.Fatalf("%d bytes encrypt wrongly", n)
	}
	decrypter.XORKeyStream(text, text)
	if !bytes.Equal(text, e.plaintext[:n]) {
		t.Fatalf("%d bytes decrypt wrongly", n)
	}
}

// The lengths pass a window and two of the widest steps, so they meet every way
// to split a text into head and body.
func TestEveryLength(t *testing.T) {
	windows := []int{16, 32, 48, 128}
	if testenv.Quick() {
		windows = []int{48}
	}
	for _, unit := range units {
		for _, window := range windows {
			t.Run(fmt.Sprintf("unit=%d,window=%d", unit, window), func(t *testing.T) {
				length := window + map[int]int{128: 1040, 32: 272, 8: 144, 1: 48}[unit]
				e, pages := newExample(t, unit, window, length), streamtest.Guarded(t, length)
				forEachKernel(t, func(t *testing.T) {
					c := describe(t, e.key, unit, window)
					for n := 0; n <= length; n += max(1, unit/8) {
						e.check(t, c, pages, n)
					}
				})
			})
		}
	}
}

// The kernels take a long text in pieces of 64 KiB.
func TestLongTexts(t *testing.T) {
	const piece = 64 << 10
	shapes := []struct{ unit, window int }{{128, 48}, {128, 16}, {32, 128}, {8, 48}}
	if testenv.Quick() {
		shapes = shapes[:1]
	}
	for _, shape := range shapes {
		t.Run(fmt.Sprintf("unit=%d,window=%d", shape.unit, shape.window), func(t *testing.T) {
			const length = 2*piece + 16
			e, pages := newExample(t, shape.unit, shape.window, length), streamtest.Guarded(t, length)
			forEachKernel(t, func(t *testing.T) {
				c := describe(t, e.key, shape.unit, shape.window)
				for _, n := range []int{piece, 2 * piece, length} {
					e.check(t, c, pages, n)
				}

				const n = piece + 48
				messages := make([][]byte, 16)
				for i := range messages {
					messages[i] = slices.Concat(e.iv, e.plaintext[:n])
				}
				s, _ := c.Encrypter(e.iv)
				s.(*feedback.Stream).EncryptBatch(messages)
				for i, message := range messages {
					if !bytes.Equal(message[shape.window:], e.ciphertext[:n]) {
						t.Fatalf("message %d of a batch is wrong", i)
					}
				}
			})
		})
	}
}
