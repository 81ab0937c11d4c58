package attack

import (
	"context"
	"crypto/cipher"
	"encoding/binary"
	"fmt"

	"github.com/sssc/sssc/models"
)

// Model1 recovers a Model 1 key of n words by Eq. 2 and 3: the keystream after
// a window whose only nonzero word is c_{n-i} = 1 is A_i itself.
func Model1(ctx context.Context, oracle Oracle, n int, opts Options) (Result, error) {
	if err := CheckModel1(n); err != nil {
		return Result{}, err
	}
	r := newRun(ctx, oracle, opts)
	key := make([]uint32, n)
	for i := range key {
		var err error
		if key[i], err = r.afterOnes(n, i); err != nil {
			return r.result, err
		}
		r.explain("A window of zeros with c(n-%d) = 1 gives the keystream word A%[1]d = %08x (Eq. 3).", i+1, key[i])
	}
	err := r.confirm(modelFamily(4*n, 1), wordBytes(key))
	return r.result, err
}

// CheckModel1 returns an error that wraps ErrNotCovered if Model1 would refuse n.
func CheckModel1(n int) error {
	if most := models.MaxModel1KeySize / 4; n < 1 || n > most {
		return fmt.Errorf("%w: a Model 1 key has 1 to %d words, not %d", ErrNotCovered, most, n)
	}
	return nil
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
