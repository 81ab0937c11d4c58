package attack_test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/attack"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/wlh"
)

// withOutputLayer returns an oracle for WLH with N=4, whose keystream words go
// through one more function.
func withOutputLayer(key []byte, layer func(uint32) uint32) attack.OracleFunc {
	return func(_ context.Context, ciphertext []byte) ([]byte, error) {
		lattice, err := wlh.NewLattice(key, wlh.Config{Maps: 4})
		if err != nil {
			return nil, err
		}
		var plaintext []byte
		var previous uint32
		for i := 0; i < len(ciphertext); i += 4 {
			word := binary.BigEndian.Uint32(ciphertext[i:])
			plaintext = binary.BigEndian.AppendUint32(plaintext, word^layer(lattice.Step(previous)))
			previous = word
		}
		return plaintext, nil
	}
}

func TestAFailedAttackSaysWhatItSaw(t *testing.T) {
	key := streamtest.Bytes(streamtest.Rand(t), 8)
	aesWithWindow := func(size int) attack.OracleFunc {
		return func(_ context.Context, ciphertext []byte) ([]byte, error) {
			stream, err := aescfb.NewDecrypter(make([]byte, 16), make([]byte, size), aescfb.Config{Unit: 32})
			if err != nil {
				return nil, err
			}
			stream.XORKeyStream(ciphertext, ciphertext)
			return ciphertext, nil
		}
	}
	E := wlh.InverseSBox().E
	const stillWeak = "still loses differences"
	for _, test := range []struct {
		name     string
		oracle   attack.Oracle
		want     string
		namesKey bool
	}{
		{"a layer that keeps the halves apart", withOutputLayer(key, E), stillWeak, true},
		{"a layer that mixes the halves", withOutputLayer(key, func(k uint32) uint32 { return E(wlh.F(k)) }), stillWeak, false},
		{"AES of the same window", aesWithWindow(32), "does not see the weakness", false},
		{"AES of a shorter window", aesWithWindow(16), "does not read that word", false},
	} {
		t.Run(test.name, func(t *testing.T) {
			if test.namesKey {
				testenv.Slow(t, "tries every key that the attack has left")
			}
			var sentences []string
			opts := attack.Options{Explain: func(sentence string) { sentences = append(sentences, sentence) }}
			result, err := attack.WLH(t.Context(), test.oracle, sized(4, 2, 32), opts)
			if !errors.Is(err, attack.ErrNotFound) || result.Key != nil {
				t.Fatalf("got %x, %v", result.Key, err)
			}
			said := strings.Join(sentences, "\n")
			if !strings.Contains(said, test.want) {
				t.Errorf("it does not say %q:\n%s", test.want, said)
			}
			if test.namesKey && !strings.Contains(said, fmt.Sprintf("begins %x", key)) {
				t.Errorf("it does not name the key %x:\n%s", key, said)
			}
			if !test.namesKey && strings.Contains(said, "A key that begins") {
				t.Errorf("it guesses at a key:\n%s", said)
			}
		})
	}
}
