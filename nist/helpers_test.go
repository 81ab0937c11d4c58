package nist

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"io"
	"math"
	"testing"
)

type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

// aesCTR is the keystream under the key 00 01 … 0f, with stream in the first byte of the counter.
func aesCTR(stream byte) io.Reader {
	block, err := aes.NewCipher([]byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15})
	if err != nil {
		panic(err)
	}
	return cipher.StreamReader{S: cipher.NewCTR(block, []byte{0: stream, 15: 0}), R: zeros{}}
}

func take(r io.Reader, size int) []byte {
	data := make([]byte, size)
	if _, err := io.ReadFull(r, data); err != nil {
		panic(err)
	}
	return data
}

func mustRun(t testing.TB, r io.Reader, cfg Config) *Report {
	t.Helper()
	report, err := Run(t.Context(), r, cfg)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// pValueOf runs one test on data, and returns its first P-value.
func pValueOf(t *testing.T, data []byte, test Test, cfg Config) float64 {
	t.Helper()
	cfg.Tests = []Test{test}
	return mustRun(t, bytes.NewReader(data), cfg).Results[0].PValues[0]
}

// checkNear takes two NaNs as equal.
func checkNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if math.IsNaN(got) != math.IsNaN(want) || math.Abs(got-want) > tolerance {
		t.Errorf("%s = %.9f, want %.9f", what, got, want)
	}
}
