package models_test

import (
	"crypto/cipher"
	"encoding/binary"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/gf"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/models"
	"github.com/sssc/sssc/wlh"
)

var instances = []struct {
	name           string
	model, keySize int
}{
	// The contract wants a lost bit to do lasting harm. Model 1 is linear, so it
	// decrypts a shifted window if the N bits that cross a word are 0: keep N large.
	{"model1,N=15", 1, 60},
	{"model2", 2, models.Model2KeySize},
	{"model2,N=3", 2, models.MinModel2KeySize},
	{"model2,N=7", 2, 28},
	{"model3", 3, models.Model3KeySize},
}

func must(t *testing.T, model int, key []byte) *models.Machine {
	t.Helper()
	machine, err := models.NewMachine(key, models.Config{Model: model})
	if err != nil {
		t.Fatal(err)
	}
	return machine
}

// The streams run the operational form, and the contract holds them to W, here
// the canonical one.
func TestContract(t *testing.T) {
	for _, instance := range instances {
		t.Run(instance.name, func(t *testing.T) {
			key, config := streamtest.Bytes(streamtest.Rand(t), instance.keySize), models.Config{Model: instance.model}
			model := must(t, instance.model, key)
			streamtest.Run(t, streamtest.Cipher{
				Unit: model.Unit(), Window: model.IVSize(), MaxLength: 200,
				Encrypter: func(iv []byte) (cipher.Stream, error) { return models.NewEncrypter(key, iv, config) },
				Decrypter: func(iv []byte) (cipher.Stream, error) { return models.NewDecrypter(key, iv, config) },
				W: func(window []byte) []byte {
					return binary.BigEndian.AppendUint32(nil, model.Canonical(window)<<(32-model.Unit()))
				},
			})
		})
	}
}

func TestModel1IsAWeightedSum(t *testing.T) {
	model := must(t, 1, []byte{0, 0, 0, 3, 0x80, 0, 0, 5})
	// 3·7 + (2^31+5)·2, modulo 2^32.
	if got := model.Canonical([]byte{0, 0, 0, 2, 0, 0, 0, 7}); got != 31 {
		t.Errorf("keystream = %d, want 31", got)
	}
}

func TestModel2SumsTheProductsOfAllPairs(t *testing.T) {
	r := streamtest.Rand(t)
	for size := models.MinModel2KeySize; size <= models.MaxModel2KeySize; size += 4 {
		key, window := streamtest.Bytes(r, size), streamtest.Bytes(r, size)
		f := func(i int) uint32 {
			a, c := binary.BigEndian.Uint32(key[4*i:]), binary.BigEndian.Uint32(window[size-4-4*i:])
			return wlh.InverseSBox().E(a ^ wlh.F(c) ^ wlh.G(c))
		}
		var want uint32
		for j := range size / 4 {
			for i := range j {
				want ^= gf.Word.Mul(f(i), f(j))
			}
		}
		if got := must(t, 2, key).Canonical(window); got != want {
			t.Errorf("N=%d: keystream = %08x, want %08x", size/4, got, want)
		}
	}
	for _, size := range []int{models.MinModel2KeySize - 4, models.MaxModel2KeySize + 4} {
		if _, err := models.NewMachine(make([]byte, size), models.Config{Model: 2}); err == nil {
			t.Errorf("took a key of %d bytes", size)
		}
	}
}

// Under the zero key g(1,0,0,0,0) = 1 and g(0,1,0,0,0) = 0, so of a lone 1 only
// the first input of the first leaf reaches the root: c_{n-4}.
func TestModel3LagsByThreeSteps(t *testing.T) {
	machine := must(t, 3, make([]byte, models.Model3KeySize))
	c := uint32(1)
	for age := 1; age <= 130; age++ {
		if k := machine.Step(c); (k == 1) != (age == 4) {
			t.Errorf("keystream with c(n-%d) = 1 is %d", age, k)
		}
		c = 0
	}
}

func TestBadSizes(t *testing.T) {
	for _, instance := range instances {
		for _, size := range []int{0, instance.keySize + 1, 4100} {
			if _, err := models.NewMachine(make([]byte, size), models.Config{Model: instance.model}); err == nil || !strings.Contains(err.Error(), "the key is") {
				t.Errorf("%s with a key of %d bytes: %v", instance.name, size, err)
			}
		}
		key := make([]byte, instance.keySize)
		iv := make([]byte, must(t, instance.model, key).IVSize()+4)
		if _, err := models.NewDecrypter(key, iv, models.Config{Model: instance.model}); err == nil {
			t.Errorf("%s took a long IV", instance.name)
		}
	}
	if _, err := models.NewEncrypter(make([]byte, 16), make([]byte, 16), models.Config{}); err == nil || !strings.Contains(err.Error(), "1, 2 or 3") {
		t.Errorf("with no model chosen: %v", err)
	}
}
