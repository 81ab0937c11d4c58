package nist_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/nist"
	"github.com/sssc/sssc/wlh"
)

const sequenceBytes = nist.DefaultBits / 8

func words(sequences int, next func() uint32) (data []byte) {
	for range sequences * sequenceBytes / 4 {
		data = binary.BigEndian.AppendUint32(data, next())
	}
	return data
}

// fromBits packs one bit from each call.
func fromBits(sequences int, next func() uint32) []byte {
	return words(sequences, func() (word uint32) {
		for range 32 {
			word = word<<1 | next()
		}
		return word
	})
}

func keystream(t *testing.T, sbox *wlh.SBox) []byte {
	secret := make([]byte, wlh.KeySize+48)
	rand.NewChaCha8([32]byte{}).Read(secret)
	stream, err := wlh.NewEncrypter(secret[:wlh.KeySize], secret[wlh.KeySize:], wlh.Config{SBox: sbox})
	if err != nil {
		t.Fatal(err)
	}
	data := make([]byte, sequenceBytes)
	stream.XORKeyStream(data, data)
	return data
}

func run(t *testing.T, data []byte, cfg nist.Config) *nist.Report {
	t.Helper()
	report, err := nist.Run(t.Context(), bytes.NewReader(data), cfg)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestOneSequenceRejectsWeakGenerators(t *testing.T) {
	register, congruence := uint32(1), uint32(1)
	for name, data := range map[string][]byte{
		"quadratic S-box": keystream(t, wlh.QuadraticSBox()),
		"32-bit LFSR": fromBits(1, func() uint32 {
			bit := register & 1
			register = register>>1 ^ -bit&0xa3000000 // x^32 + x^30 + x^26 + x^25 + 1
			return bit
		}),
		"32-bit LCG": words(1, func() uint32 {
			congruence = 1664525*congruence + 1013904223
			return congruence
		}),
	} {
		if v := run(t, data, nist.Config{}).Verdict; v.Pass || v.Score > 1e-12 {
			t.Errorf("%s: %+v", name, v)
		}
	}
	if v := run(t, keystream(t, wlh.InverseSBox()), nist.Config{}).Verdict; !v.Pass {
		t.Errorf("inverse S-box: %+v", v)
	}
}

func TestManySequencesRejectASlightBias(t *testing.T) {
	testenv.Slow(t, "judges 100 sequences")
	// Setting one bit in 500 of a fair stream gives 50.1% ones.
	random, data := rand.New(rand.NewPCG(1, 1)), make([]byte, 100*sequenceBytes)
	rand.NewChaCha8([32]byte{1}).Read(data)
	for range 8 * len(data) / 500 {
		data[random.IntN(len(data))] |= 1 << random.IntN(8)
	}
	if r := run(t, data, nist.Config{}); r.Verdict.Pass || !r.Results[0].Rejected {
		t.Errorf("%+v", r.Verdict)
	}
}

func TestStuckGeneratorsFailClearly(t *testing.T) {
	for _, stuck := range []byte{0x00, 0xff, 0x55, 0xaa} {
		for _, size := range []int{13, 16, 5000, sequenceBytes} {
			if testenv.Quick() && size == sequenceBytes && stuck != 0x00 {
				continue
			}
			r := run(t, bytes.Repeat([]byte{stuck}, size), nist.Config{Edition: nist.Edition2001})
			if r.Verdict.Pass || math.IsNaN(r.Verdict.Score) {
				t.Errorf("%d bytes of %#x: %+v", size, stuck, r.Verdict)
			}
			for _, row := range r.Results {
				if p := row.PValues[0]; row.Reason == "" && !(0 <= p && p <= 1) || row.Reason != "" && row.Rejected {
					t.Errorf("%d bytes of %#x: %+v", size, stuck, row)
				}
				if row.Reason != "" && size == sequenceBytes && row.Test != nist.RandomExcursions && row.Test != nist.RandomExcursionsVariant {
					t.Errorf("%#x: %s does not apply: %s", stuck, row.Test, row.Reason)
				}
			}
		}
	}
}
