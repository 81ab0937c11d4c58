package search

import (
	"bytes"
	"testing"

	"github.com/sssc/sssc/internal/testutil/streamtest"
)

func TestIndexEqualsBytesIndex(t *testing.T) {
	streamtest.ForEachKernel(t, func(t *testing.T) {
		r, memory := streamtest.Rand(t), streamtest.Guarded(t, 300)
		found := 0
		for trial := range 4000 {
			size := r.IntN(300)
			text := memory[:size]
			if trial%2 == 0 {
				text = memory[len(memory)-size:]
			}
			// With so few letters, near misses are many.
			needle, letters := make([]byte, 1+r.IntN(8)), 2+r.IntN(3)
			for _, b := range [][]byte{text, needle} {
				for i := range b {
					b[i] = byte(0x7f + r.IntN(letters))
				}
			}
			if trial%3 == 0 && size >= len(needle) {
				copy(text[size-len(needle):], needle)
			}
			want := bytes.Index(text, needle)
			if got := Index(text, needle); got != want {
				t.Fatalf("%x in %x: got %d, want %d", needle, text, got, want)
			}
			if want >= 32 {
				found++
			}
		}
		if found == 0 {
			t.Error("no needle lay past the first vector")
		}
	})
}
