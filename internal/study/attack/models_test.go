package attack_test

import (
	"bytes"
	"context"
	"crypto/cipher"
	"errors"
	"testing"

	"github.com/sssc/sssc/internal/study/attack"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/models"
)

var (
	model2 = contest{models.Model2KeySize, models.Model2IVSize, modelDecrypter(2), attack.Model2}
	model3 = contest{models.Model3KeySize, models.Model3IVSize, modelDecrypter(3), attack.Model3}
)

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

func TestModel2(t *testing.T) { model2.recovers(t, 100, 0) }

func TestModel3(t *testing.T) { model3.recovers(t, 2, 5) }

// With A1 = A4 the ten equations leave k0 open.
func TestModel2AsksForTheZeroWindowOnlyIfItMust(t *testing.T) {
	for key, queries := range map[string]int{"abcdefghijklmnop": 11, "abcdefghijklabcd": 12} {
		result := model2.run(t, streamtest.Rand(t), []byte(key))
		if !bytes.Equal(result.Key, []byte(key)) || result.Queries != queries {
			t.Errorf("recovered %q in %d queries, want %q in %d", result.Key, result.Queries, key, queries)
		}
	}
}
