// Package bench measures the ciphers and the sealed format beside their peers,
// on the machine that it runs on.
//
// Every piece of work takes its turn in each of several rounds, and keeps its
// best. A busy moment then spoils one sample of one piece, and no ratio.
package bench

import (
	"crypto/cipher"
	"time"
)

// callSize is the length of a raw stream's calls. It fits the first-level cache.
const callSize = 16 << 10

// A work is what gets timed. Each call processes some data, and returns how many
// bytes of plaintext that was.
type work func() (int, error)

// streamWork puts size bytes through a stream, in place.
func streamWork(stream cipher.Stream, size int) work {
	buffer := make([]byte, size)
	// Each step makes enough calls that reading the clock between steps costs nothing.
	calls := max(1, callSize/size)
	return func() (int, error) {
		for range calls {
			stream.XORKeyStream(buffer, buffer)
		}
		return calls * size, nil
	}
}

// StreamSpeed runs a stream for at least the given time, and returns MB/s.
func StreamSpeed(stream cipher.Stream, least time.Duration) float64 {
	speed, _ := streamWork(stream, callSize).speed(least) // a stream cannot fail
	return speed
}

// speed repeats w for at least the given time, and returns MB/s.
func (w work) speed(least time.Duration) (float64, error) {
	start, total := time.Now(), 0.0
	for {
		n, err := w()
		if err != nil {
			return 0, err
		}
		total += float64(n)
		if elapsed := time.Since(start); elapsed >= least && elapsed > 0 {
			return total / 1e6 / elapsed.Seconds(), nil
		}
	}
}
