package attack

import (
	"encoding/binary"
	"fmt"

	"github.com/sssc/sssc/internal/gf"
	"github.com/sssc/sssc/wlh"
)

func isAffine(sbox *wlh.SBox) bool {
	for x := 1; x < len(sbox); x++ {
		low := x & -x
		if sbox[x] != sbox[x^low]^sbox[low]^sbox[0] {
			return false
		}
	}
	return true
}

// findAffine covers the S-boxes, such as the identity, whose collisions do not
// depend on the key. With one of those the key only adds a constant to the
// keystream, and is linear in it. Any key with the right constant will do.
func (r *run) findAffine(target Target) ([]byte, error) {
	f := target.family()
	zeros := make([]byte, f.window+4)
	observed, err := r.keystream(zeros)
	if err != nil {
		return nil, err
	}
	key := make([]byte, 4*target.KeyWords)
	constant := func() uint32 { return binary.BigEndian.Uint32(f.keystream(key, zeros)) }
	base := constant()
	effects := make([]uint32, 8*len(key)) // of each key bit, the lowest first
	for i := range effects {
		at := len(key) - 1 - i/8
		key[at] = 1 << (i % 8)
		effects[i] = constant() ^ base
		key[at] = 0
	}
	picks, ok := gf.NewSpan(effects).Solve(binary.BigEndian.Uint32(observed[f.window:]) ^ base)
	if !ok {
		return nil, fmt.Errorf("%w: no key gives the oracle's keystream with this S-box", ErrNotFound)
	}
	r.explain("The S-box is affine, so the key only adds a constant to the keystream. Linear algebra gives one of the many keys that add the same.")
	return picks.FillBytes(key), nil
}
