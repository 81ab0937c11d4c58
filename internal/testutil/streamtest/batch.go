package streamtest

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/sssc/sssc/internal/feedback"
)

func (c Cipher) testBatch(t *testing.T) {
	r := Rand(t)
	if _, ok := c.encrypter(t, make([]byte, c.Window)).(*feedback.Stream); !ok {
		t.Skip("the stream has no batches")
	}
	for _, shape := range [][2]int{{1, 5}, {2, 0}, {33, 4}, {3, 64}, {16, 48}, {40, 131}, {67, 100}, {32, c.maxLength() &^ 15}} {
		c.checkBatch(t, r, shape[0], shape[1])
	}
}

// CheckBatch compares EncryptBatch with one stream for each message, on a
// random number of messages of one random length.
func CheckBatch(t testing.TB, c Cipher, r *rand.Rand) {
	t.Helper()
	step := max(1, c.Unit/8)
	c.checkBatch(t, r, 1+r.IntN(40), r.IntN(min(200, c.maxLength()/4))/step*step)
}

// checkBatch puts the first and last messages against guard pages.
func (c Cipher) checkBatch(t testing.TB, r *rand.Rand, count, length int) {
	t.Helper()
	size := c.Window + length
	pages := Guarded(t, (count+1)*size)
	copy(pages, Bytes(r, len(pages)))
	want := bytes.Clone(pages)
	stream := c.encrypter(t, pages[:c.Window]).(*feedback.Stream)
	var messages [][]byte
	for i := range count {
		start := i * size
		if i == count-1 {
			start = len(pages) - size
		}
		messages = append(messages, pages[start:start+size])
		body := want[start+c.Window : start+size]
		stream.Reset(want[start : start+c.Window])
		stream.XORKeyStream(body, body)
	}
	stream.EncryptBatch(messages)
	expect(t, fmt.Sprintf("%d messages of %d bytes", count, length), pages, want)
}
