package models

import "fmt"

// MaxModel1KeySize is the length in bytes of the longest Model 1 key.
const MaxModel1KeySize = 4 * 1024

// NewModel1 returns Model 1, whose keystream is a weighted sum of the last N
// ciphertext words, modulo 2^32 (Eq. 1). The key is the N weights, for any N
// from 1 to 1024, and an IV is as long as the key.
func NewModel1(key []byte) (*Cipher, error) {
	if len(key) == 0 || len(key)%4 != 0 || len(key) > MaxModel1KeySize {
		return nil, fmt.Errorf("models: the key is %d bytes; Model 1 takes a multiple of 4 from 4 to %d", len(key), MaxModel1KeySize)
	}
	a := words(key)
	operational := func(x []uint32) (k uint32) {
		for i := range a {
			k += a[i] * x[i] // Eq. 1a
		}
		return k
	}
	canonical := func(window []byte) (k uint32) {
		for i := range a {
			k += a[i] * wordAgo(window, i+1) // Eq. 1c
		}
		return k
	}
	return &Cipher{
		unit: 32, window: len(key), canonical: canonical,
		newMachine: func() Machine { return &delayLine{make([]uint32, len(a)), operational} },
	}, nil
}
