package armor

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/sssc/sssc"
)

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// armored writes each piece with a Write of its own.
func armored(pieces ...[]byte) string {
	var text strings.Builder
	w := NewWriter(&text)
	for _, piece := range pieces {
		w.Write(piece)
	}
	w.Close()
	return text.String()
}

// wrappedBase64 is the output of base64 -w width.
func wrappedBase64(data []byte, width int) string {
	text := base64.StdEncoding.EncodeToString(data)
	if width == 0 {
		return text
	}
	return fold(text, width) + "\n"
}

// fold breaks the lines that are longer than width.
func fold(text string, width int) string {
	var folded strings.Builder
	for line := range strings.Lines(text) {
		for ; len(strings.TrimSuffix(line, "\n")) > width; line = line[width:] {
			folded.WriteString(line[:width] + "\n")
		}
		folded.WriteString(line)
	}
	return folded.String()
}

func prefixed(prefix, text string) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		b.WriteString(prefix + line)
	}
	return b.String()
}

func toUTF16(text string, bigEndian bool) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		if bigEndian {
			unit = unit<<8 | unit>>8
		}
		data = append(data, byte(unit), byte(unit>>8))
	}
	return string(data)
}

func crlf(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") }

// decodeAll reads text in one piece and byte by byte, which must agree.
func decodeAll(t *testing.T, text string) []byte {
	t.Helper()
	whole, err := io.ReadAll(NewReader(strings.NewReader(text)))
	if err != nil {
		t.Fatal(err)
	}
	bytewise, err := io.ReadAll(NewReader(iotest.OneByteReader(strings.NewReader(text))))
	if err != nil || !bytes.Equal(whole, bytewise) {
		t.Fatalf("%.40q: %d bytes in one piece, but %d byte by byte (%v)", text, len(whole), len(bytewise), err)
	}
	return whole
}

func newKey(t testing.TB, unit int) *sssc.Key {
	t.Helper()
	key, err := sssc.GenerateKey(sssc.AES, &sssc.KeyOptions{Unit: unit})
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func encrypt(t testing.TB, key *sssc.Key, plaintext []byte) []byte {
	t.Helper()
	var stream bytes.Buffer
	w, err := sssc.NewWriter(&stream, key, &sssc.WriterOptions{FrameSize: 1024})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := w.Write(plaintext); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return stream.Bytes()
}

func decrypt(key *sssc.Key, stream io.Reader) ([]byte, error) {
	r, err := sssc.NewReader(stream, key, nil)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

// A keyProbe decrypts the latest bytes anew at each call, which is slow but simple.
type keyProbe struct {
	key *sssc.Key
	fed []byte
}

func (p *keyProbe) Feed(data []byte) bool {
	const overlap = 2048 // more than a frame
	p.fed = append(p.fed[max(len(p.fed)-overlap, 0)&^(wordSize-1):], data...)
	_, err := decrypt(p.key, bytes.NewReader(p.fed))
	return !errors.Is(err, sssc.ErrNoStream)
}

func probesFor(key *sssc.Key) func() Probe {
	return func() Probe { return &keyProbe{key: key} }
}

// pipe hides all but Read.
func pipe(r io.Reader) io.Reader { return struct{ io.Reader }{r} }
