package paper

import (
	"bytes"
	"cmp"
	"context"
	"crypto/cipher"
	"encoding/hex"
	"errors"
	"slices"
	"time"

	"github.com/sssc/sssc/attack"
	"github.com/sssc/sssc/models"
	"github.com/sssc/sssc/wlh"
)

// A Victim is a cipher to hide a key in, with the attack on it.
type Victim struct {
	keySize, ivSize int
	unusedBits      int // at the end of the key
	newDecrypter    func(key, iv []byte) (cipher.Stream, error)
	attack          func(context.Context, attack.Oracle, attack.Options) (attack.Result, error)
}

// Model1 is the paper's Model 1, with a key of n words.
func Model1(n int) Victim {
	return Victim{4 * n, 4 * n, 0, modelDecrypter(1),
		func(ctx context.Context, oracle attack.Oracle, opts attack.Options) (attack.Result, error) {
			return attack.Model1(ctx, oracle, n, opts)
		}}
}

// Model2 is the paper's Model 2, with a key of n words.
func Model2(n int) Victim {
	return Victim{4 * n, 4 * n, 0, modelDecrypter(2),
		func(ctx context.Context, oracle attack.Oracle, opts attack.Options) (attack.Result, error) {
			return attack.Model2(ctx, oracle, n, opts)
		}}
}

// Model3 is the paper's Model 3.
func Model3() Victim {
	return Victim{models.Model3KeySize, models.Model3IVSize, 5, modelDecrypter(3), attack.Model3}
}

func modelDecrypter(model int) func(key, iv []byte) (cipher.Stream, error) {
	return func(key, iv []byte) (cipher.Stream, error) {
		return models.NewDecrypter(key, iv, models.Config{Model: model})
	}
}

// WLH is the paper's own cipher. The target must pass its Check.
func WLH(target attack.Target) Victim {
	return Victim{
		keySize: 4 * cmp.Or(target.KeyWords, paperKeyWords),
		ivSize:  8 * cmp.Or(target.Maps, paperMaps),
		newDecrypter: func(key, iv []byte) (cipher.Stream, error) {
			return wlh.NewDecrypter(key, iv, target.Config)
		},
		attack: func(ctx context.Context, oracle attack.Oracle, opts attack.Options) (attack.Result, error) {
			return attack.WLH(ctx, oracle, target, opts)
		},
	}
}

// A Trial is one attack on one key.
type Trial struct {
	Recovered bool    `json:"recovered"`
	Key       string  `json:"key,omitempty"` // in hex
	Queries   int     `json:"queries"`
	Bytes     int     `json:"oracle_bytes"`
	Seconds   float64 `json:"seconds"`
	// Operations is the attack's own count of its work.
	Operations int64 `json:"operations"`
	// HasEquivalents says that other keys are known to decrypt just as Key does.
	HasEquivalents bool `json:"has_equivalents,omitempty"`
	// Reason says why no key was recovered.
	Reason string `json:"reason,omitempty"`
	// Hidden is the true key in hex, if the trial made it up.
	Hidden string `json:"hidden_key,omitempty"`
}

// Attack runs the attack on an oracle of the caller's. A key that was not found
// is no error; a broken oracle is.
func (v Victim) Attack(ctx context.Context, oracle attack.Oracle, opts attack.Options) (Trial, error) {
	start := time.Now()
	result, err := v.attack(ctx, oracle, opts)
	trial := Trial{
		Recovered: err == nil, Key: hex.EncodeToString(result.Key),
		Queries: result.Queries, Bytes: result.Bytes, Seconds: time.Since(start).Seconds(),
		Operations: result.Operations, HasEquivalents: result.HasEquivalents,
	}
	if errors.Is(err, attack.ErrNotFound) {
		trial.Reason, err = err.Error(), nil
	}
	return trial, err
}

// Trial makes up key number index of a seed, hides it behind an oracle and
// attacks it. It does not take the attack's word for the result.
func (v Victim) Trial(ctx context.Context, seed uint64, index int, explain func(string)) (Trial, error) {
	random := newSource(seed, "trial", index)
	key, iv := random.bytes(v.keySize), random.bytes(v.ivSize)
	key[len(key)-1] &= 0xff << v.unusedBits
	decrypt := func(key, ciphertext []byte) []byte { return apply(must(v.newDecrypter(key, iv)), ciphertext) }
	oracle := func(_ context.Context, ciphertext []byte) ([]byte, error) { return decrypt(key, ciphertext), nil }

	trial, err := v.Attack(ctx, attack.OracleFunc(oracle), attack.Options{Seed: random.Uint64(), Explain: explain})
	trial.Hidden = hex.EncodeToString(key)
	if trial.Recovered && trial.Key != trial.Hidden {
		sample := random.bytes(4096)
		if !bytes.Equal(decrypt(must(hex.DecodeString(trial.Key)), sample), decrypt(key, sample)) {
			trial.Recovered = false
			trial.Key = ""
			trial.Reason = "the key found does not decrypt as the hidden one does"
		}
	}
	return trial, err
}

// A Tally sums up trials.
type Tally struct {
	Trials        int     `json:"trials"`
	Recovered     int     `json:"keys_recovered"`
	MedianQueries int     `json:"median_queries"`
	MedianBytes   int     `json:"median_oracle_bytes"`
	MostBytes     int     `json:"most_oracle_bytes"`
	MedianSeconds float64 `json:"median_seconds"`
	MostSeconds   float64 `json:"most_seconds"`
	// Exact counts the recovered keys that are the hidden ones. The rest are
	// other keys that decrypt alike.
	Exact            int   `json:"keys_exact"`
	MedianOperations int64 `json:"median_operations"`
	MostOperations   int64 `json:"most_operations"`
	// Results has the trials themselves.
	Results []Trial `json:"results,omitempty"`
}

// Trials attacks the first n keys of a seed, for n of 1 or more, and calls done
// after each.
func (v Victim) Trials(ctx context.Context, seed uint64, n int, done func()) (Tally, error) {
	tally := Tally{Trials: n}
	var queries, sizes []int
	var seconds []float64
	var operations []int64
	for i := range n {
		trial, err := v.Trial(ctx, seed, i, nil)
		if err != nil {
			return tally, err
		}
		if trial.Recovered {
			tally.Recovered++
		}
		if trial.Key == trial.Hidden {
			tally.Exact++
		}
		operations = append(operations, trial.Operations)
		tally.Results = append(tally.Results, trial)
		queries = append(queries, trial.Queries)
		sizes = append(sizes, trial.Bytes)
		seconds = append(seconds, trial.Seconds)
		done()
	}
	tally.MedianQueries = median(queries)
	tally.MedianBytes, tally.MostBytes = median(sizes), slices.Max(sizes)
	tally.MedianSeconds, tally.MostSeconds = median(seconds), slices.Max(seconds)
	tally.MedianOperations, tally.MostOperations = median(operations), slices.Max(operations)
	return tally, nil
}
