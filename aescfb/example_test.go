package aescfb_test

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/sssc/sssc/aescfb"
)

// CFB8, on the example of NIST SP 800-38A, section F.3.7.
func ExampleNewEncrypter() {
	key, _ := hex.DecodeString("2b7e151628aed2a6abf7158809cf4f3c")
	iv, _ := hex.DecodeString("000102030405060708090a0b0c0d0e0f")
	message, _ := hex.DecodeString("6bc1bee22e409f96e93d7e117393172aae2d")

	stream, err := aescfb.NewEncrypter(key, iv, aescfb.Config{Unit: 8})
	if err != nil {
		log.Fatal(err)
	}
	stream.XORKeyStream(message, message)
	fmt.Printf("%x\n", message)
	// Output: 3b79424c9c0dd436bace9e0ed4586a4f32b9
}

// At unit 8 a receiver can join at any byte, and without the IV: it loses one
// window of the text.
func Example_lateJoin() {
	const window = 48
	key, iv := make([]byte, 16), make([]byte, window)
	rand.Read(key)
	rand.Read(iv)
	config := aescfb.Config{Unit: 8}

	encrypter, err := aescfb.NewEncrypter(key, iv, config)
	if err != nil {
		log.Fatal(err)
	}
	wire := slices.Concat([]byte("missed"), []byte(strings.Repeat(".", window)), []byte("heard"))
	encrypter.XORKeyStream(wire, wire)

	received := wire[len("missed"):]
	decrypter, err := aescfb.NewDecrypter(key, received[:window], config)
	if err != nil {
		log.Fatal(err)
	}
	text := received[window:]
	decrypter.XORKeyStream(text, text)
	fmt.Printf("%s\n", text)
	// Output: heard
}
