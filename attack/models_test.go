package attack_test

import (
	"bytes"
	"context"
	"crypto/cipher"
	"errors"
	"testing"

	"github.com/sssc/sssc/attack"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/models"
)

var model3 = contest{models.Model3KeySize, models.Model3IVSize, modelDecrypter(3), attack.Model3}

func model2(n int) contest {
	return contest{4 * n, 4 * n, modelDecrypter(2),
		func(ctx context.Context, oracle attack.Oracle, opts attack.Options) (attack.Result, error) {
			return attack.Model2(ctx, oracle, n, opts)
		}}
}

func model1(n int) contest {
	return contest{4 * n, 4 * n, modelDecrypter(1),
		func(ctx context.Context, oracle attack.Oracle, opts attack.Options) (attack.Result, error) {
			return attack.Model1(ctx, oracle, n, opts)
		}}
}

func modelDecrypter(model int) func(key, iv []byte) (cipher.Stream, error) {
	return func(key, iv []byte) (cipher.Stream, error) {
		return models.NewDecrypter(key, iv, models.Config{Model: model})
	}
}

func TestModel1(t *testing.T) {
	for _, n := range []int{1, 4, 30} {
		model1(n).recovers(t, 20, 0)
	}
	if _, err := attack.Model1(t.Context(), nil, 0, attack.Options{}); !errors.Is(err, attack.ErrNotCovered) {
		t.Errorf("N=0: %v", err)
	}
}

func TestModel2(t *testing.T) {
	for n := 3; n <= 9; n++ {
		model2(n).recovers(t, 20, 0)
	}
	model2(32).recovers(t, 1, 0)
	for _, n := range []int{2, 33} {
		if _, err := attack.Model2(t.Context(), nil, n, attack.Options{}); !errors.Is(err, attack.ErrNotCovered) {
			t.Errorf("N=%d: %v", n, err)
		}
	}
}

// Where N is 1 modulo 4, adding one constant to every input leaves Q as it is.
func TestModel2NeedsMoreThanEq7WhereNIs1Modulo4(t *testing.T) {
	random := streamtest.Rand(t)
	for n := 3; n <= 10; n++ {
		want := n*(n+1)/2 + 1 // Eq. 7, and the final check
		if n%4 == 1 {
			want++
		}
		if result := model2(n).run(t, random, streamtest.Bytes(random, 4*n)); result.Queries != want {
			t.Errorf("N=%d took %d queries, want %d", n, result.Queries, want)
		}
	}
}

func TestModel2RecoversKeysOfEqualWords(t *testing.T) {
	for n := 3; n <= 6; n++ {
		for _, word := range []string{"\x00\x00\x00\x00", "same"} {
			key := bytes.Repeat([]byte(word), n)
			if result := model2(n).run(t, streamtest.Rand(t), key); !bytes.Equal(result.Key, key) {
				t.Errorf("recovered %x, want %x", result.Key, key)
			}
		}
	}
}

func TestModel3(t *testing.T) { model3.recovers(t, 2, 5) }

// With A1 = A4 the ten equations leave k0 open.
func TestModel2AsksForTheZeroWindowOnlyIfItMust(t *testing.T) {
	for key, queries := range map[string]int{"abcdefghijklmnop": 11, "abcdefghijklabcd": 12} {
		result := model2(4).run(t, streamtest.Rand(t), []byte(key))
		if !bytes.Equal(result.Key, []byte(key)) || result.Queries != queries {
			t.Errorf("recovered %q in %d queries, want %q in %d", result.Key, result.Queries, key, queries)
		}
	}
}
