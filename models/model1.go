package models

import "github.com/sssc/sssc/internal/feedback"

func newModel1(key []byte) (*Machine, error) {
	if len(key) == 0 || len(key)%4 != 0 || len(key) > MaxModel1KeySize {
		return nil, feedback.BadParameter("models", feedback.Key, "is %d bytes; Model 1 takes a multiple of 4 from 4 to %d", len(key), MaxModel1KeySize)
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
	return &Machine{unit: 32, window: len(key), step: delayLine(len(a), operational), canonical: canonical}, nil
}
