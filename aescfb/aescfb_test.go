package aescfb_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"fmt"
	"strings"
	"testing"

	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

var (
	units    = []int{128, 32, 8, 1}
	keySizes = []int{16, 24, 32}
)

// describe pairs the streams with W written literally: AES of the oldest block.
func describe(t testing.TB, key []byte, unit, window int) streamtest.Cipher {
	block, err := aes.NewCipher(key)
	if err != nil {
		t.Fatal(err)
	}
	keystream := make([]byte, aes.BlockSize)
	config := aescfb.Config{Unit: unit}
	return streamtest.Cipher{
		Unit:      unit,
		Window:    window,
		MaxLength: map[int]int{128: 2600, 32: 1400, 8: 1400, 1: 300}[unit],
		Encrypter: func(iv []byte) (cipher.Stream, error) { return aescfb.NewEncrypter(key, iv, config) },
		Decrypter: func(iv []byte) (cipher.Stream, error) { return aescfb.NewDecrypter(key, iv, config) },
		W: func(window []byte) []byte {
			block.Encrypt(keystream, window)
			return keystream
		},
	}
}

func run(t testing.TB, newStream func([]byte) (cipher.Stream, error), iv, in []byte) []byte {
	s, err := newStream(iv)
	if err != nil {
		t.Fatal(err)
	}
	out := make([]byte, len(in))
	s.XORKeyStream(out, in)
	return out
}

func TestVectors(t *testing.T) {
	rows := testenv.Table(t, "../testdata/aes-cfb-vectors.tsv")
	forEachKernel(t, func(t *testing.T) {
		for _, row := range rows {
			var keyBits, unit int
			if _, err := fmt.Sscanf(row["mode"], "aes-%d-cfb%d", &keyBits, &unit); err != nil {
				t.Fatal(err)
			}
			iv := testenv.Hex(t, row["iv"])
			plaintext := testenv.Hex(t, row["plaintext"])
			ciphertext := testenv.Hex(t, row["ciphertext"])
			c := describe(t, testenv.Hex(t, row["key"]), unit, len(iv))
			if got := run(t, c.Encrypter, iv, plaintext); !bytes.Equal(got, ciphertext) {
				t.Errorf("%s encrypts to %x", row["mode"], got)
			}
			if got := run(t, c.Decrypter, iv, ciphertext); !bytes.Equal(got, plaintext) {
				t.Errorf("%s decrypts to %x", row["mode"], got)
			}
		}
	})
}

func TestContract(t *testing.T) {
	shapes := []struct{ key, window int }{{16, 48}, {32, 16}}
	if testenv.Quick() {
		shapes = shapes[:1]
	}
	forEachKernel(t, func(t *testing.T) {
		for _, unit := range units {
			for _, c := range shapes {
				t.Run(fmt.Sprintf("unit=%d,key=%d,window=%d", unit, c.key, c.window), func(t *testing.T) {
					streamtest.Run(t, describe(t, streamtest.Bytes(streamtest.Rand(t), c.key), unit, c.window))
				})
			}
		}
	})
}

// forEachShape runs test for every kernel, unit, window and key size. In a
// quick run the key sizes take turns.
func forEachShape(t *testing.T, test func(t *testing.T, c streamtest.Cipher)) {
	forEachKernel(t, func(t *testing.T) {
		for _, unit := range units {
			for window := aescfb.MinIVSize; window <= aescfb.MaxIVSize; window += aes.BlockSize {
				for i, size := range keySizes {
					if testenv.Quick() && i != window/aes.BlockSize%len(keySizes) {
						continue
					}
					t.Run(fmt.Sprintf("unit=%d,key=%d,window=%d", unit, size, window), func(t *testing.T) {
						test(t, describe(t, streamtest.Bytes(streamtest.Rand(t), size), unit, window))
					})
				}
			}
		}
	})
}

func TestKernelsEqualTheDefinition(t *testing.T) {
	rounds := testenv.Pick(1, 3)
	forEachShape(t, func(t *testing.T, c streamtest.Cipher) {
		r := streamtest.Rand(t)
		for range rounds {
			streamtest.Check(t, c, r)
			streamtest.CheckBatch(t, c, r)
		}
	})
}

func TestZeroConfigIsCFB128(t *testing.T) {
	r := streamtest.Rand(t)
	key := streamtest.Bytes(r, 16)
	iv := streamtest.Bytes(r, 16)
	plaintext := streamtest.Bytes(r, 50)
	if !bytes.Equal(run(t, describe(t, key, 0, 16).Encrypter, iv, plaintext), run(t, describe(t, key, 128, 16).Encrypter, iv, plaintext)) {
		t.Error("the zero Config differs from unit 128")
	}
}

func TestBadParameters(t *testing.T) {
	for _, c := range []struct {
		key, iv, unit int
		complaint     string
	}{
		{0, 16, 8, "key is 0 bytes"},
		{20, 16, 8, "it must be 16, 24 or 32"},
		{16, 0, 8, "IV is 0 bytes"},
		{16, 40, 8, "a multiple of 16"},
		{16, 144, 8, "from 16 to 128"},
		{16, 16, 64, "128, 32, 8 or 1"},
		{16, 16, -8, "unit is -8 bits"},
	} {
		s, err := aescfb.NewDecrypter(make([]byte, c.key), make([]byte, c.iv), aescfb.Config{Unit: c.unit})
		if s != nil || err == nil || !strings.Contains(err.Error(), c.complaint) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
