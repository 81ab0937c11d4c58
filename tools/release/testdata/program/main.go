// This program uses each public package. .ci/check-install builds it in a module
// of its own.
package main

import (
	"bytes"
	"context"
	"crypto/cipher"
	"errors"
	"io"
	"log"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/channel"
	"github.com/sssc/sssc/models"
	"github.com/sssc/sssc/nist"
	"github.com/sssc/sssc/wlh"
)

var message = bytes.Repeat([]byte("encryption that heals\n"), 5000)

func main() {
	joinLate()

	key := []byte("a 16-byte secret")
	iv := message[:48]
	wrongIV := make([]byte, 48)
	heal("wlh", must(wlh.NewEncrypter(key, iv, wlh.Config{})), must(wlh.NewDecrypter(key, wrongIV, wlh.Config{})))
	heal("aescfb", must(aescfb.NewEncrypter(key, iv, aescfb.Config{})), must(aescfb.NewDecrypter(key, wrongIV, aescfb.Config{})))
	model := models.Config{Model: 2}
	heal("models", must(models.NewEncrypter(key, iv[:16], model)), must(models.NewDecrypter(key, wrongIV[:16], model)))

	if must(nist.Run(context.Background(), bytes.NewReader(message), nist.Config{Bits: 100_000})).Verdict.Pass {
		log.Fatal("nist: text passes for random")
	}
}

func joinLate() {
	key := must(sssc.GenerateKey(sssc.AES, nil))
	var wire bytes.Buffer
	line := must(channel.NewWriter(&wire, channel.Config{Skip: 1000}))
	w := must(sssc.NewWriter(line, key, nil))
	must(w.Write(message))
	must(0, errors.Join(w.Close(), line.Close()))

	r := must(sssc.NewReader(&wire, key, nil))
	got, err := io.ReadAll(r)
	if !errors.Is(err, sssc.ErrDamaged) || len(got) == 0 || !bytes.Equal(got, message[r.Stats().Lost:]) {
		log.Fatalf("a late join gave %d bytes, %+v and %v", len(got), r.Stats(), err)
	}
}

func heal(name string, encrypter, decrypter cipher.Stream) {
	got := bytes.Clone(message)
	encrypter.XORKeyStream(got, got)
	decrypter.XORKeyStream(got, got)
	if bytes.Equal(got, message) || !bytes.Equal(got[48:], message[48:]) {
		log.Fatalf("%s: a wrong IV should spoil the first window and no more", name)
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
