package attack_test

import (
	"bytes"
	"context"
	"crypto/cipher"
	"errors"
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/sssc/sssc/attack"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

var keysFlag = flag.Int("keys", 0, "attack this many keys of each variant, not just a few")

// A victim is a decrypter, and what has been asked of it.
type victim struct {
	random       *rand.Rand
	ivSize       int
	newDecrypter func(iv []byte) (cipher.Stream, error)
	queries      int
	bytes        int
}

// Decrypt uses a new IV for every query, for no attack may depend on it.
func (v *victim) Decrypt(_ context.Context, ciphertext []byte) ([]byte, error) {
	v.queries++
	v.bytes += len(ciphertext)
	stream, err := v.newDecrypter(streamtest.Bytes(v.random, v.ivSize))
	if err != nil {
		return nil, err
	}
	stream.XORKeyStream(ciphertext, ciphertext)
	return ciphertext, nil
}

// A contest is a cipher and the attack on it.
type contest struct {
	keySize      int
	ivSize       int
	newDecrypter func(key, iv []byte) (cipher.Stream, error)
	attack       func(context.Context, attack.Oracle, attack.Options) (attack.Result, error)
}

func (c contest) hide(random *rand.Rand, key []byte) *victim {
	return &victim{random: random, ivSize: c.ivSize, newDecrypter: func(iv []byte) (cipher.Stream, error) {
		return c.newDecrypter(key, iv)
	}}
}

// run attacks one key, and checks the attack's own account of its cost.
func (c contest) run(t *testing.T, random *rand.Rand, key []byte) attack.Result {
	t.Helper()
	v := c.hide(random, key)
	result, err := c.attack(t.Context(), v, attack.Options{Seed: random.Uint64()})
	if err != nil {
		t.Errorf("key %x: %v", key, err)
	}
	if result.Queries != v.queries || result.Bytes != v.bytes {
		t.Errorf("counted %d queries and %d bytes, but the oracle saw %d and %d", result.Queries, result.Bytes, v.queries, v.bytes)
	}
	return result
}

// decryptAlike reports whether two keys make the same of a random ciphertext.
func (c contest) decryptAlike(t *testing.T, random *rand.Rand, key, other []byte) bool {
	t.Helper()
	iv := streamtest.Bytes(random, c.ivSize)
	ciphertext := streamtest.Bytes(random, 4096)
	var plaintexts [2][]byte
	for i, key := range [][]byte{key, other} {
		stream, err := c.newDecrypter(key, iv)
		if err != nil {
			t.Fatal(err)
		}
		plaintexts[i] = make([]byte, len(ciphertext))
		stream.XORKeyStream(plaintexts[i], ciphertext)
	}
	return bytes.Equal(plaintexts[0], plaintexts[1])
}

// recovers attacks random keys, and returns the median of the bytes it took.
// unusedBits at the end of a key are zero.
func (c contest) recovers(t *testing.T, keys, unusedBits int) (medianBytes int) {
	t.Helper()
	if *keysFlag > 0 {
		keys = *keysFlag
	} else if testenv.Quick() {
		keys = 1
	}
	random := streamtest.Rand(t)
	var costs []int
	var times []time.Duration
	for range keys {
		key := streamtest.Bytes(random, c.keySize)
		key[len(key)-1] &= 0xff << unusedBits
		start := time.Now()
		result := c.run(t, random, key)
		if !bytes.Equal(result.Key, key) || result.HasEquivalents != (unusedBits > 0) {
			t.Errorf("recovered %+v, want %x, with equivalents only if it has unused bits", result, key)
		}
		costs, times = append(costs, result.Bytes), append(times, time.Since(start))
	}
	slices.Sort(costs)
	slices.Sort(times)
	t.Logf("%d keys: median %d bytes, most %d; median %v, most %v", keys, costs[keys/2], costs[keys-1], times[keys/2], times[keys-1])
	return costs[keys/2]
}

func allContests() map[string]contest {
	return map[string]contest{
		"model1": model1(4), "model2": model2(4), "model3": model3, "wlh": wlhContest(attack.Target{}),
		"model2,N=3": model2(3), "model2,N=5": model2(5),
		"wlh,N=2": wlhContest(sized(2, 4, 32)), "wlh,N=4,M=6": wlhContest(sized(4, 6, 32)),
	}
}

func TestNoKeyIsGuessed(t *testing.T) {
	for name, c := range allContests() {
		t.Run(name, func(t *testing.T) {
			random := streamtest.Rand(t)
			noise := func(_ context.Context, c []byte) ([]byte, error) { return streamtest.Bytes(random, len(c)), nil }
			result, err := c.attack(t.Context(), attack.OracleFunc(noise), attack.Options{})
			if !errors.Is(err, attack.ErrNotFound) || result.Key != nil || result.Queries == 0 {
				t.Errorf("against noise: %+v, %v", result, err)
			}
		})
	}
}

// The oracle is honest until the attack's last query, the check on fresh data.
func TestKeyIsCheckedOnFreshData(t *testing.T) {
	for name, c := range allContests() {
		t.Run(name, func(t *testing.T) {
			random := streamtest.Rand(t)
			key := streamtest.Bytes(random, c.keySize)
			honest, err := c.attack(t.Context(), c.hide(random, key), attack.Options{})
			if err != nil {
				t.Fatal(err)
			}
			v := c.hide(random, key)
			result, err := c.attack(t.Context(), attack.OracleFunc(func(ctx context.Context, ciphertext []byte) ([]byte, error) {
				plaintext, err := v.Decrypt(ctx, ciphertext)
				if v.queries == honest.Queries {
					plaintext[len(plaintext)-1] ^= 1
				}
				return plaintext, err
			}), attack.Options{})
			if !errors.Is(err, attack.ErrNotFound) || result.Key != nil {
				t.Errorf("got %x, %v", result.Key, err)
			}
		})
	}
}

func TestBrokenOracles(t *testing.T) {
	broken := errors.New("broken")
	for name, c := range allContests() {
		_, err := c.attack(t.Context(), attack.OracleFunc(func(context.Context, []byte) ([]byte, error) { return nil, broken }), attack.Options{})
		if !errors.Is(err, broken) {
			t.Errorf("%s with a failing oracle: %v", name, err)
		}
		_, err = c.attack(t.Context(), attack.OracleFunc(func(_ context.Context, c []byte) ([]byte, error) { return c[1:], nil }), attack.Options{})
		if err == nil || errors.Is(err, attack.ErrNotFound) {
			t.Errorf("%s with a short answer: %v", name, err)
		}
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		_, err = c.attack(cancelled, nil, attack.Options{})
		if !errors.Is(err, context.Canceled) {
			t.Errorf("%s when cancelled: %v", name, err)
		}
	}
}
