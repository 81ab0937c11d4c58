package attack

import (
	"context"
	"crypto/cipher"
	"encoding/binary"
	"fmt"

	"github.com/sssc/sssc/models"
)

// Model1 recovers a Model 1 key of n words, for n from 1 to 1024, by Eq. 2 and 3.
// The keystream after a window whose only nonzero word is a 1 is one word of the key.
func Model1(ctx context.Context, oracle Oracle, n int, opts Options) (Result, error) {
	most := models.MaxModel1KeySize / 4
	if n < 1 || n > most {
		return Result{}, fmt.Errorf("%w: a Model 1 key has 1 to %d words, not %d", ErrNotCovered, most, n)
	}
	r := newRun(ctx, oracle, opts)
	key := make([]uint32, n)
	for i := range key {
		word, err := r.afterOnes(n, i)
		if err != nil {
			return r.result, err
		}
		key[i] = word
		r.explain("A window of zeros with c(n-%d) = 1 gives the keystream word A%[1]d = %08x (Eq. 3).", i+1, key[i])
	}
	err := r.confirm(modelFamily(4*n, 1), wordBytes(key))
	return r.result, err
}

// afterOnes returns the keystream word after a window of n words that are 0,
// but 1 at the given ages. Age 0 is the newest word, c_{n-1}.
func (r *run) afterOnes(n int, ages ...int) (uint32, error) {
	ciphertext := make([]uint32, n+1)
	for _, age := range ages {
		ciphertext[n-1-age] = 1
	}
	keystream, err := r.keystream(wordBytes(ciphertext))
	if err != nil {
		return 0, err
	}
	return binary.BigEndian.Uint32(keystream[4*n:]), nil
}

func modelFamily(window, model int) family {
	return family{window, func(key, iv []byte) (cipher.Stream, error) {
		return models.NewDecrypter(key, iv, models.Config{Model: model})
	}}
}
