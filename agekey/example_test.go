package agekey_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/agekey"
)

// A device in the field writes with a public key, and so holds no secret. The
// office reads with the private key, though the start of the stream is gone.
func Example() {
	const (
		publicKey  = "age1ctnt86h60asfmn2x3hnprjd460qluhf7ntch7maly2vsd75l43aswuqncl"
		privateKey = "AGE-SECRET-KEY-12CW4YJ6AU39E8EU0SM0TH3VWDQJ7W557NG35FNM3N5YUT44TJMUQ47XJ00"
	)
	recipients, err := agekey.ParseRecipients([]byte(publicKey), nil)
	if err != nil {
		log.Fatal(err)
	}
	key, err := agekey.ToRecipients(recipients...)
	if err != nil {
		log.Fatal(err)
	}
	var wire bytes.Buffer
	w, err := sssc.NewWriter(&wire, key, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprintln(w, "the river is at 2.4 m")
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}

	wire.Next(200) // the first copy of the envelope is lost

	identities, err := agekey.ParseIdentities([]byte(privateKey), nil)
	if err != nil {
		log.Fatal(err)
	}
	r, err := sssc.NewReader(&wire, agekey.FromIdentities(identities, nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	_, err = io.Copy(os.Stdout, r)
	fmt.Println("damaged:", errors.Is(err, sssc.ErrDamaged))
	// Output:
	// the river is at 2.4 m
	// damaged: true
}

func ExampleToPassphrase() {
	key, err := agekey.ToPassphrase("four random common words")
	if err != nil {
		log.Fatal(err)
	}
	w, err := sssc.NewWriter(os.Stdout, key, &sssc.WriterOptions{Repair: 0.1})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := io.Copy(w, os.Stdin); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
}

func ExampleFromPassphrase() {
	file, err := os.Open("testdata/passphrase.sssc")
	if err != nil {
		log.Fatal(err)
	}
	defer file.Close()

	// A real program would ask the user here.
	ask := func() (string, error) { return "a guess", nil }
	r, err := sssc.NewReader(file, agekey.FromPassphrase(ask, nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	if _, err := io.Copy(os.Stdout, r); errors.Is(err, agekey.ErrWrongPassphrase) {
		fmt.Println(err)
	}
	// Output: wrong passphrase
}

func ExampleParseRecipients() {
	file := "# the office\r\nAGE-SECRET-KEY-12CW4YJ6AU39E8EU0SM0TH3VWDQJ7W557NG35FNM3N5YUT44TJMUQ47XJ00\r\n"
	_, err := agekey.ParseRecipients([]byte(file), nil)
	fmt.Println(err)
	// Output: line 2: this is a private key, and a recipient is a public key; age-keygen -y, or the key's plugin, prints that
}
