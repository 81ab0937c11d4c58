package bench

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"fmt"
	"io"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/wlh"
)

// A Case is one thing to measure. Keys are 128 bits, or 256 for aes-gcm, and WLH
// is the paper's: N = 6, with the inverse S-box.
type Case struct {
	Cipher    string `json:"cipher"`    // "aes-gcm", "aes" or "wlh"
	Format    string `json:"format"`    // "raw" or "sealed"
	Unit      int    `json:"unit"`      // in bits
	Window    int    `json:"window"`    // in bytes; 0 for aes-gcm, which has none
	Direction string `json:"direction"` // "encrypt" or "decrypt"
}

const (
	raw, sealed      = "raw", "sealed"
	encrypt, decrypt = "encrypt", "decrypt"
	gcm              = "aes-gcm"
	longWindow       = wlh.IVSize
)

// cases lists everything that is measured, each encryption just before its decryption.
func cases() (all []Case) {
	add := func(cipher, format string, window int, units ...int) {
		for _, unit := range units {
			all = append(all, Case{cipher, format, unit, window, encrypt}, Case{cipher, format, unit, window, decrypt})
		}
	}
	add(gcm, sealed, 0, 8, 1)
	add("aes", sealed, longWindow, 32, 8, 1)
	add("wlh", sealed, longWindow, 32, 8, 1)
	add("aes", raw, longWindow, 128, 32, 8, 1)
	add("aes", raw, aes.BlockSize, 128, 32, 8, 1)
	add("wlh", raw, longWindow, 32, 8, 1)
	return all
}

// No kernel's speed depends on its key, so any will do.
var anyKey = []byte("sixteen byte key")

func (c Case) stream() (*feedback.Stream, error) {
	newWLH, newAES := wlh.NewDecrypter, aescfb.NewDecrypter
	if c.Direction == encrypt {
		newWLH, newAES = wlh.NewEncrypter, aescfb.NewEncrypter
	}
	var stream cipher.Stream
	var err error
	iv := make([]byte, c.Window)
	if c.Cipher == "wlh" {
		stream, err = newWLH(anyKey, iv, wlh.Config{Unit: c.Unit})
	} else {
		stream, err = newAES(anyKey, iv, aescfb.Config{Unit: c.Unit})
	}
	if err != nil {
		return nil, err
	}
	return stream.(*feedback.Stream), nil
}

// sealedWork encrypts or decrypts a whole sealed stream, with frames of the default
// size. It reads from memory, and throws the output away.
func (c Case) sealedWork(plaintext []byte) (work, error) {
	algorithm := map[string]sssc.Cipher{gcm: sssc.AESGCM, "aes": sssc.AES, "wlh": sssc.InsecureWLH}[c.Cipher]
	key, err := sssc.GenerateKey(algorithm, &sssc.KeyOptions{Unit: c.Unit})
	if err != nil {
		return nil, err
	}
	seal := func(wire io.Writer) (int, error) {
		w, err := sssc.NewWriter(wire, key, nil)
		if err != nil {
			return 0, err
		}
		if _, err := w.ReadFrom(bytes.NewReader(plaintext)); err != nil {
			return 0, err
		}
		return len(plaintext), w.Close()
	}
	if c.Direction == encrypt {
		return func() (int, error) { return seal(io.Discard) }, nil
	}
	wire := bytes.NewBuffer(make([]byte, 0, len(plaintext)+len(plaintext)/16))
	if _, err := seal(wire); err != nil {
		return nil, err
	}
	return func() (int, error) {
		r, err := sssc.NewReader(bytes.NewReader(wire.Bytes()), key, nil)
		if err != nil {
			return 0, err
		}
		n, err := io.Copy(io.Discard, r)
		if err == nil && n != int64(len(plaintext)) {
			err = fmt.Errorf("a stream of %d bytes decrypted to %d", len(plaintext), n)
		}
		return int(n), err
	}, nil
}

// goCTR is the baseline: the standard library's AES-128-CTR.
func goCTR() (work, error) {
	block, err := aes.NewCipher(anyKey)
	if err != nil {
		return nil, err
	}
	return streamWork(cipher.NewCTR(block, make([]byte, aes.BlockSize)), callSize), nil
}
