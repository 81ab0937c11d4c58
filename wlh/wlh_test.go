package wlh_test

import (
	"bytes"
	"crypto/cipher"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/study/sbox"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/wlh"
)

var units = []int{32, 8, 1}

// describe pairs the streams with the literal lattice, run afresh for each unit.
func describe(t testing.TB, key []byte, config wlh.Config) streamtest.Cipher {
	lattice, err := wlh.NewLattice(key, config)
	if err != nil {
		t.Fatal(err)
	}
	keystream := make([]byte, 4)
	return streamtest.Cipher{
		Unit:      config.Unit,
		Window:    8 * config.Maps,
		MaxLength: map[int]int{32: 9000, 8: 2500, 1: 400}[config.Unit],
		Encrypter: func(iv []byte) (cipher.Stream, error) { return wlh.NewEncrypter(key, iv, config) },
		Decrypter: func(iv []byte) (cipher.Stream, error) { return wlh.NewDecrypter(key, iv, config) },
		W: func(window []byte) []byte {
			for word := range slices.Chunk(window, 4) {
				binary.BigEndian.PutUint32(keystream, lattice.Step(binary.BigEndian.Uint32(word)))
			}
			return keystream
		},
	}
}

func TestVectors(t *testing.T) {
	rows := testenv.Table(t, "../testdata/wlh-vectors.tsv")
	streamtest.ForEachKernel(t, func(t *testing.T) {
		for i, row := range rows {
			box, err := sbox.Named(row["sbox"])
			if err != nil {
				t.Fatal(err)
			}
			maps, _ := strconv.Atoi(row["maps"])
			unit, _ := strconv.Atoi(row["unit"])
			c := describe(t, testenv.Hex(t, row["key"]), wlh.Config{Maps: maps, Unit: unit, SBox: box})
			iv := testenv.Hex(t, row["iv"])
			plaintext := testenv.Hex(t, row["plaintext"])
			ciphertext := testenv.Hex(t, row["ciphertext"])
			if got := run(t, c.Encrypter, iv, plaintext); !bytes.Equal(got, ciphertext) {
				t.Errorf("row %d encrypts to %x", i+1, got)
			}
			if got := run(t, c.Decrypter, iv, ciphertext); !bytes.Equal(got, plaintext) {
				t.Errorf("row %d decrypts to %x", i+1, got)
			}
		}
	})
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

func TestContract(t *testing.T) {
	streamtest.ForEachKernel(t, func(t *testing.T) {
		for _, unit := range units {
			for _, c := range []struct {
				maps int
				sbox string
			}{{6, "inverse"}, {6, "random:contract"}, {3, "inverse"}} {
				t.Run(fmt.Sprintf("unit=%d,maps=%d,%s", unit, c.maps, c.sbox), func(t *testing.T) {
					box, _ := sbox.Named(c.sbox)
					key := streamtest.Bytes(streamtest.Rand(t), wlh.KeySize)
					streamtest.Run(t, describe(t, key, wlh.Config{Maps: c.maps, Unit: unit, SBox: box}))
				})
			}
		}
	})
}

// randomKey returns a key of any length that suits the number of maps.
func randomKey(r *rand.Rand, maps int) []byte { return streamtest.Bytes(r, 4*(2+r.IntN(maps+1))) }

func TestKernelsEqualTheLattice(t *testing.T) {
	streamtest.ForEachKernel(t, func(t *testing.T) {
		r := streamtest.Rand(t)
		for maps := wlh.MinMaps; maps <= wlh.MaxMaps; maps++ {
			boxes := []*wlh.SBox{nil, (*wlh.SBox)(streamtest.Bytes(r, 256)), wlh.QuadraticSBox(), wlh.RandomSBox(fmt.Sprint(r.Int()))}
			if testenv.Quick() {
				boxes = boxes[:2]
			}
			for _, unit := range units {
				for _, box := range boxes {
					c := describe(t, randomKey(r, maps), wlh.Config{Maps: maps, Unit: unit, SBox: box})
					c.MaxLength = c.MaxLength * 6 / max(6, maps)
					streamtest.Check(t, c, r)
					streamtest.CheckBatch(t, c, r)
				}
			}
		}
	})
}

// A vector kernel cuts a call into pieces, of which the first is special. Random
// lengths seldom end just where one does.
func TestDecryptsEveryLengthNearAPowerOfTwo(t *testing.T) {
	streamtest.ForEachKernel(t, func(t *testing.T) {
		r := streamtest.Rand(t)
		for _, maps := range []int{wlh.MinMaps, 6, wlh.MaxMaps} {
			for _, unit := range units {
				c := describe(t, randomKey(r, maps), wlh.Config{Maps: maps, Unit: unit})
				iv := streamtest.Bytes(r, c.Window)
				chunk := 1024 * unit / 8
				plaintext := streamtest.Bytes(r, max(256, chunk)+8)
				ciphertext := run(t, c.Encrypter, iv, plaintext)
				for _, power := range []int{256, chunk} {
					for length := power - c.Window/2 - 8; length <= power+8; length += max(1, unit/8) {
						if !bytes.Equal(run(t, c.Decrypter, iv, ciphertext[:length]), plaintext[:length]) {
							t.Fatalf("%d bytes decrypt wrongly with %d maps at unit %d", length, maps, unit)
						}
					}
				}
			}
		}
	})
}

// The contract shows that 2N words heal. This shows that 2N-1 do not.
func TestHealingTakesTheWholeWindow(t *testing.T) {
	streamtest.ForEachKernel(t, func(t *testing.T) {
		r := streamtest.Rand(t)
		for maps := wlh.MinMaps; maps <= wlh.MaxMaps; maps++ {
			c := describe(t, randomKey(r, maps), wlh.Config{Maps: maps, Unit: 32})
			const trials = 20
			stillWrong := 0
			for range trials {
				iv, wire := streamtest.Bytes(r, c.Window), streamtest.Bytes(r, c.Window+20)
				want := run(t, c.Decrypter, iv, wire)
				binary.BigEndian.PutUint32(wire, r.Uint32())
				got := run(t, c.Decrypter, iv, wire)
				healed := 4 + c.Window
				if !bytes.Equal(got[healed:], want[healed:]) {
					t.Fatalf("N=%d: wrong 2N words after the damage", maps)
				}
				if !bytes.Equal(got[healed-4:healed], want[healed-4:healed]) {
					stillWrong++
				}
			}
			// Each map absorbs a difference about once in 4,096 times.
			if stillWrong < trials-2 {
				t.Errorf("N=%d: 2N-1 words were enough in %d of %d trials", maps, trials-stillWrong, trials)
			}
		}
	})
}

func TestKeyExpansion(t *testing.T) {
	a, err := wlh.ExpandKey(testenv.Hex(t, "2b7e151628aed2a6abf7158809cf4f3c"), wlh.Config{})
	want := []uint32{0x2b7e1516, 0x28aed2a6, 0xabf71588, 0x09cf4f3c, 0xf899e72f, 0x7b94bdf4, 0x99cec77c, 0x1b685c39}
	if err != nil || !slices.Equal(a, want) {
		t.Errorf("got %08x, %v", a, err)
	}
}

func TestSBoxes(t *testing.T) {
	inverse := wlh.InverseSBox()
	for b := range 256 {
		if inverse[inverse[b]] != byte(b) {
			t.Errorf("the inverse of the inverse of %02x is %02x", b, inverse[inverse[b]])
		}
	}
	if inverse[0] != 0 || inverse[2] != 0x95 {
		t.Errorf("inverse begins %x", inverse[:3])
	}
	inverse[2] = 0
	if wlh.InverseSBox()[2] != 0x95 {
		t.Error("a caller can change the default S-box")
	}
	random := wlh.RandomSBox("example")
	if !random.IsPermutation() || !bytes.HasPrefix(random[:], []byte{0x90, 0xeb, 0xc7, 0x2d}) {
		t.Errorf("random:example is %x", random[:])
	}
	quadratic := wlh.QuadraticSBox()
	if values := len(slices.Compact(slices.Sorted(slices.Values(quadratic[:])))); values != 44 || quadratic.IsPermutation() {
		t.Errorf("the quadratic S-box takes %d values", values)
	}
}

func TestBadParameters(t *testing.T) {
	for _, c := range []struct {
		key, iv   int
		config    wlh.Config
		complaint string
	}{
		{0, 48, wlh.Config{}, "key is 0 bytes"},
		{4, 48, wlh.Config{}, "key is 4 bytes"},
		{17, 48, wlh.Config{}, "key is 17 bytes"},
		{36, 48, wlh.Config{}, "from 8 to 32"},
		{16, 16, wlh.Config{}, "it must be 48"},
		{16, 48, wlh.Config{Maps: 4}, "it must be 32"},
		{8, 8, wlh.Config{Maps: 1}, "from 2 to 16"},
		{16, 136, wlh.Config{Maps: 17}, "from 2 to 16"},
		{16, 48, wlh.Config{Unit: 16}, "32, 8 or 1"},
	} {
		s, err := wlh.NewDecrypter(make([]byte, c.key), make([]byte, c.iv), c.config)
		if s != nil || err == nil || !strings.Contains(err.Error(), c.complaint) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
