package models_test

import (
	"fmt"
	"log"

	"github.com/sssc/sssc/models"
)

// A decrypter with the wrong IV is right again after one window.
func Example() {
	key, config := []byte("a 16-byte secret"), models.Config{Model: 2}
	encrypter, err := models.NewEncrypter(key, []byte("the sender's IV."), config)
	if err != nil {
		log.Fatal(err)
	}
	decrypter, err := models.NewDecrypter(key, make([]byte, models.Model2IVSize), config)
	if err != nil {
		log.Fatal(err)
	}

	text := []byte("(a lost window) and the rest comes through")
	encrypter.XORKeyStream(text, text)
	decrypter.XORKeyStream(text, text)
	fmt.Printf("%s\n", text[models.Model2IVSize:])
	// Output: and the rest comes through
}

// The paper's attack on Model 1: a window with a single 1 gives a key word.
func ExampleMachine_Canonical() {
	key := []byte{0xde, 0xad, 0xbe, 0xef, 0x01, 0x23, 0x45, 0x67}
	machine, err := models.NewMachine(key, models.Config{Model: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("A1 = %08x\n", machine.Canonical([]byte{0, 0, 0, 0, 0, 0, 0, 1}))
	fmt.Printf("A2 = %08x\n", machine.Canonical([]byte{0, 0, 0, 1, 0, 0, 0, 0}))
	// Output:
	// A1 = deadbeef
	// A2 = 01234567
}
