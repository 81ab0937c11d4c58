package attack_test

import (
	"bytes"
	"cmp"
	"context"
	"crypto/cipher"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/sssc/sssc/attack"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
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

func sized(maps, keyWords, unit int) attack.Target {
	return attack.Target{Config: wlh.Config{Maps: maps, Unit: unit}, KeyWords: keyWords}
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
	if median > 6200 && !testenv.Quick() {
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

func TestWLHRecoversLongKeys(t *testing.T) {
	withRandomSBox := sized(4, 6, 32)
	withRandomSBox.SBox = wlh.RandomSBox("attack")
	for i, target := range []attack.Target{
		sized(6, 8, 32), sized(6, 7, 32), sized(6, 6, 32), sized(6, 5, 32), sized(4, 6, 32), withRandomSBox,
		sized(3, 2, 32), sized(3, 5, 32), sized(2, 2, 32), sized(2, 3, 32), sized(2, 4, 32),
		sized(4, 3, 8), sized(4, 3, 1),
	} {
		name := fmt.Sprintf("%d:N=%d,M=%d,unit=%d", i, target.Maps, target.KeyWords, target.Unit)
		t.Run(name, func(t *testing.T) { wlhContest(target).recovers(t, 2, 0) })
	}
}

// findsAnEquivalent attacks a key that the oracle cannot tell from others.
func findsAnEquivalent(t *testing.T, target attack.Target) {
	random, c := streamtest.Rand(t), wlhContest(target)
	for range max(1, *keysFlag) {
		key := streamtest.Bytes(random, c.keySize)
		result := c.run(t, random, key)
		if !result.HasEquivalents || !c.decryptAlike(t, random, key, result.Key) {
			t.Errorf("for the key %x, got %+v", key, result)
		}
	}
}

func TestWLHGivesAnEquivalentOfALongKeyAtSmallUnits(t *testing.T) {
	for _, unit := range []int{8, 1} {
		for _, size := range [][2]int{{2, 2}, {4, 4}, {4, 5}, {4, 6}, {6, 8}} {
			t.Run(fmt.Sprintf("N=%d,M=%d,unit=%d", size[0], size[1], unit), func(t *testing.T) {
				findsAnEquivalent(t, sized(size[0], size[1], unit))
			})
		}
	}
}

// Bit 20 of A_N is outside its top byte, and the key schedule carries it to the
// top byte of neither later word. So it shows that HasEquivalents is true to fact.
func TestOnlySmallUnitsHaveEquivalentKeys(t *testing.T) {
	random := streamtest.Rand(t)
	for _, unit := range []int{32, 8, 1} {
		for keyWords := 6; keyWords <= 8; keyWords++ {
			c := wlhContest(sized(6, keyWords, unit))
			key := streamtest.Bytes(random, c.keySize)
			other := bytes.Clone(key)
			other[4*5+1] ^= 0x10
			if alike := c.decryptAlike(t, random, key, other); alike != (unit < 32) {
				t.Errorf("M=%d, unit %d: decrypt alike is %v", keyWords, unit, alike)
			}
		}
	}
}

func TestWLHGivesAnEquivalentKeyUnderAnAffineSBox(t *testing.T) {
	for _, target := range []attack.Target{sized(6, 4, 32), sized(6, 4, 8), sized(6, 4, 1), sized(6, 8, 32), sized(2, 2, 32)} {
		target.SBox = sboxOf(func(x byte) byte { return x ^ x<<3 ^ 0x63 })
		findsAnEquivalent(t, target)
	}
}

// The oracle's last key words do not follow from the key schedule, as the
// attacker believes that they do.
func TestWLHGivesNoShorterKeyThanTheOracleHas(t *testing.T) {
	testenv.Slow(t, "runs three attacks until they give up")
	random, c := streamtest.Rand(t), wlhContest(sized(3, 5, 32))
	for keyWords := 2; keyWords < 5; keyWords++ {
		v := c.hide(random, streamtest.Bytes(random, c.keySize))
		result, err := attack.WLH(t.Context(), v, sized(3, keyWords, 32), attack.Options{})
		if !errors.Is(err, attack.ErrNotFound) || result.Key != nil {
			t.Errorf("M=%d: got %x, %v", keyWords, result.Key, err)
		}
	}
}

func TestWLHPassesOnAnErrorFromTheSteeredQuery(t *testing.T) {
	random, c := streamtest.Rand(t), wlhContest(sized(4, 6, 32))
	v := c.hide(random, streamtest.Bytes(random, c.keySize))
	broken := errors.New("broken")
	failsLater := func(ctx context.Context, ciphertext []byte) ([]byte, error) {
		if v.queries > 0 {
			return nil, broken
		}
		return v.Decrypt(ctx, ciphertext)
	}
	if _, err := c.attack(t.Context(), attack.OracleFunc(failsLater), attack.Options{}); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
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
			if name != "more maps" {
				testenv.Slow(t, "runs an attack until it gives up")
			}
			random, c := streamtest.Rand(t), wlhContest(actual)
			v := c.hide(random, streamtest.Bytes(random, c.keySize))
			if result, err := attack.WLH(t.Context(), v, believed, attack.Options{}); !errors.Is(err, attack.ErrNotFound) {
				t.Errorf("got %x, %v", result.Key, err)
			}
		})
	}
}

func TestWLHRefusals(t *testing.T) {
	for reason, target := range map[string]attack.Target{
		"at most 8 words":  {KeyWords: 9},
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
	for _, target := range []attack.Target{sized(6, 4, 32), sized(6, 8, 32), sized(4, 6, 32)} {
		b.Run(fmt.Sprintf("N=%d,M=%d", target.Maps, target.KeyWords), func(b *testing.B) {
			random, c := streamtest.Rand(b), wlhContest(target)
			for b.Loop() {
				v := c.hide(random, streamtest.Bytes(random, c.keySize))
				if _, err := c.attack(b.Context(), v, attack.Options{Seed: random.Uint64()}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
