package attack_test

import (
	"bytes"
	"cmp"
	"context"
	"crypto/cipher"
	"errors"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/study/attack"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/wlh"
)

func wlhContest(target attack.Target) contest {
	return contest{
		keySize: 4 * cmp.Or(target.KeyWords, 4),
		ivSize:  8 * cmp.Or(target.Maps, 6),
		newDecrypter: func(key, iv []byte) (cipher.Stream, error) {
			return wlh.NewDecrypter(key, iv, target.Config)
		},
		attack: func(ctx context.Context, oracle attack.Oracle, opts attack.Options) (attack.Result, error) {
			return attack.WLH(ctx, oracle, target, opts)
		},
	}
}

func sboxOf(f func(byte) byte) *wlh.SBox {
	sbox := new(wlh.SBox)
	for x := range sbox {
		sbox[x] = f(byte(x))
	}
	return sbox
}

func TestWLH(t *testing.T) {
	median := wlhContest(attack.Target{}).recovers(t, 9, 0)
	if median > 6200 && !testing.Short() {
		t.Errorf("the median attack took %d bytes, want at most 6200", median)
	}
}

func TestWLHVariants(t *testing.T) {
	for name, target := range map[string]attack.Target{
		"N=4,M=2":      {Config: wlh.Config{Maps: 4}, KeyWords: 2},
		"N=9,M=3":      {Config: wlh.Config{Maps: 9}, KeyWords: 3},
		"N=7,M=5":      {Config: wlh.Config{Maps: 7}, KeyWords: 5},
		"random S-box": {Config: wlh.Config{SBox: wlh.RandomSBox("attack")}},
		"unit 8":       {Config: wlh.Config{Unit: 8}},
		"unit 1":       {Config: wlh.Config{Unit: 1}},
	} {
		t.Run(name, func(t *testing.T) { wlhContest(target).recovers(t, 1, 0) })
	}
}

func TestWLHWithAnAffineSBoxGivesAKeyThatDecryptsAlike(t *testing.T) {
	random := streamtest.Rand(t)
	for _, unit := range []int{32, 8, 1} {
		sbox := sboxOf(func(x byte) byte { return x ^ x<<3 ^ 0x63 })
		c := wlhContest(attack.Target{Config: wlh.Config{Unit: unit, SBox: sbox}})
		key := streamtest.Bytes(random, 16)
		iv := streamtest.Bytes(random, 48)
		text := streamtest.Bytes(random, 500)
		decrypt := func(key []byte) []byte {
			stream, err := c.newDecrypter(key, iv)
			if err != nil {
				t.Fatal(err)
			}
			plaintext := make([]byte, len(text))
			stream.XORKeyStream(plaintext, text)
			return plaintext
		}
		if !bytes.Equal(decrypt(c.run(t, random, key).Key), decrypt(key)) {
			t.Errorf("unit %d: the key found decrypts otherwise", unit)
		}
	}
}

// The attacker believes that the oracle is the paper's cipher, with N=4 and M=2.
func TestWLHWithWrongParametersFindsNoKey(t *testing.T) {
	believed := attack.Target{Config: wlh.Config{Maps: 4}, KeyWords: 2}
	for name, actual := range map[string]attack.Target{
		"more key words":  {Config: wlh.Config{Maps: 4}, KeyWords: 3},
		"more maps":       {Config: wlh.Config{Maps: 5}, KeyWords: 2},
		"another S-box":   {Config: wlh.Config{Maps: 4, SBox: wlh.RandomSBox("other")}, KeyWords: 2},
		"quadratic S-box": {Config: wlh.Config{Maps: 4, SBox: wlh.QuadraticSBox()}, KeyWords: 2},
	} {
		t.Run(name, func(t *testing.T) {
			random, c := streamtest.Rand(t), wlhContest(actual)
			v := c.hide(random, streamtest.Bytes(random, c.keySize))
			if result, err := attack.WLH(t.Context(), v.oracle, believed, attack.Options{}); !errors.Is(err, attack.ErrNotFound) {
				t.Errorf("got %x, %v", result.Key, err)
			}
		})
	}
}

func TestWLHRefusals(t *testing.T) {
	for reason, target := range map[string]attack.Target{
		"at most N-2":      {KeyWords: 5},
		"at least 2 words": {KeyWords: 1},
		"2 to 16 maps":     {Config: wlh.Config{Maps: 17}},
		"no permutation":   {Config: wlh.Config{SBox: wlh.QuadraticSBox()}},
		"32, 8 or 1":       {Config: wlh.Config{Unit: 16}},
	} {
		_, err := attack.WLH(t.Context(), nil, target, attack.Options{})
		if !errors.Is(err, attack.ErrNotCovered) || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want a refusal that says %q", err, reason)
		}
	}
}

func BenchmarkWLH(b *testing.B) {
	random, c := streamtest.Rand(b), wlhContest(attack.Target{})
	for b.Loop() {
		v := c.hide(random, streamtest.Bytes(random, c.keySize))
		if _, err := c.attack(b.Context(), v.oracle, attack.Options{Seed: random.Uint64()}); err != nil {
			b.Fatal(err)
		}
	}
}
