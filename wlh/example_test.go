package wlh_test

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/sssc/sssc/wlh"
)

// The paper's cipher, on a known vector.
func ExampleNewEncrypter() {
	key, _ := hex.DecodeString("2b7e151628aed2a6abf7158809cf4f3c")
	iv := make([]byte, wlh.IVSize)
	for i := range iv {
		iv[i] = byte(i)
	}
	stream, err := wlh.NewEncrypter(key, iv, wlh.Config{})
	if err != nil {
		log.Fatal(err)
	}
	message := make([]byte, 16)
	stream.XORKeyStream(message, message)
	fmt.Printf("%x\n", message)
	// Output: e3f1271fe9e225917ccf959c503dd6de
}

// At unit 8 the decrypter is right again 48 bytes after a lost byte.
func Example_healing() {
	key, iv := make([]byte, wlh.KeySize), make([]byte, wlh.IVSize)
	rand.Read(key)
	rand.Read(iv)
	config := wlh.Config{Unit: 8}

	encrypter, err := wlh.NewEncrypter(key, iv, config)
	if err != nil {
		log.Fatal(err)
	}
	wire := []byte("before" + strings.Repeat(".", 49) + "after")
	encrypter.XORKeyStream(wire, wire)

	wire = slices.Delete(wire, 6, 7)

	decrypter, err := wlh.NewDecrypter(key, iv, config)
	if err != nil {
		log.Fatal(err)
	}
	decrypter.XORKeyStream(wire, wire)
	fmt.Printf("%s, 48 bytes of noise, %s\n", wire[:6], wire[6+48:])
	// Output: before, 48 bytes of noise, after
}
