package models_test

import (
	"fmt"
	"log"

	"github.com/sssc/sssc/models"
)

// A decrypter with the wrong IV is right again after one window.
func Example() {
	model, err := models.NewModel2([]byte("a 16-byte secret"))
	if err != nil {
		log.Fatal(err)
	}
	encrypter, err := model.NewEncrypter([]byte("the sender's IV."))
	if err != nil {
		log.Fatal(err)
	}
	decrypter, err := model.NewDecrypter(make([]byte, model.IVSize()))
	if err != nil {
		log.Fatal(err)
	}

	text := []byte("(a lost window) and the rest comes through")
	encrypter.XORKeyStream(text, text)
	decrypter.XORKeyStream(text, text)
	fmt.Printf("%s\n", text[model.IVSize():])
	// Output: and the rest comes through
}

// The paper's attack on Model 1: a window with a single 1 gives a key word.
func ExampleCipher_Canonical() {
	model, err := models.NewModel1([]byte{0xde, 0xad, 0xbe, 0xef, 0x01, 0x23, 0x45, 0x67})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("A1 = %08x\n", model.Canonical([]byte{0, 0, 0, 0, 0, 0, 0, 1}))
	fmt.Printf("A2 = %08x\n", model.Canonical([]byte{0, 0, 0, 1, 0, 0, 0, 0}))
	// Output:
	// A1 = deadbeef
	// A2 = 01234567
}
