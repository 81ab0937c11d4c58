package attack_test

import (
	"bytes"
	"context"
	"crypto/cipher"
	"crypto/sha256"
	"errors"
	"fmt"
	"log"

	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/attack"
	"github.com/sssc/sssc/wlh"
)

// oracleOf returns an oracle that decrypts each query with a new stream.
func oracleOf(newDecrypter func() (cipher.Stream, error)) attack.OracleFunc {
	return func(_ context.Context, ciphertext []byte) ([]byte, error) {
		stream, err := newDecrypter()
		if err != nil {
			return nil, err
		}
		stream.XORKeyStream(ciphertext, ciphertext)
		return ciphertext, nil
	}
}

// The paper's cipher gives up its key.
func Example() {
	oracle := oracleOf(func() (cipher.Stream, error) {
		return wlh.NewDecrypter([]byte("a 16-byte secret"), make([]byte, wlh.IVSize), wlh.Config{})
	})
	result, err := attack.WLH(context.Background(), oracle, attack.Target{}, attack.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", result.Key)
	// Output: a 16-byte secret
}

// A better key schedule is no repair. Here all eight key words come from SHA-256,
// and the attack finds them, which is as good as the secret itself.
func ExampleWLH_newKeySchedule() {
	words := sha256.Sum256([]byte("a secret of any length"))
	oracle := oracleOf(func() (cipher.Stream, error) {
		return wlh.NewDecrypter(words[:], make([]byte, wlh.IVSize), wlh.Config{})
	})
	result, err := attack.WLH(context.Background(), oracle, attack.Target{KeyWords: 8}, attack.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("all eight words found:", bytes.Equal(result.Key, words[:]))
	// Output: all eight words found: true
}

// A cipher that lacks the weakness gives no key, and no guess at one.
func ExampleWLH_anotherCipher() {
	oracle := oracleOf(func() (cipher.Stream, error) {
		return aescfb.NewDecrypter([]byte("a 16-byte secret"), make([]byte, 48), aescfb.Config{Unit: 32})
	})
	_, err := attack.WLH(context.Background(), oracle, attack.Target{}, attack.Options{})
	fmt.Println(errors.Is(err, attack.ErrNotFound))
	// Output: true
}
