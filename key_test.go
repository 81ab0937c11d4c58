package sssc_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/streamtest"
)

func TestGenerateKey(t *testing.T) {
	for _, cipher := range []sssc.Cipher{sssc.AES, sssc.InsecureWLH} {
		for asked, unit := range map[int]int{0: 8, 1: 1, 8: 8, 32: 32} {
			opts := &sssc.KeyOptions{Unit: asked}
			file := must(sssc.GenerateKey(cipher, opts)).Encode()
			if key := must(sssc.ParseKey(file)); key.Cipher() != cipher || key.Unit() != unit {
				t.Errorf("asked for %v at unit %d, got %v", cipher, asked, key)
			}
			if bytes.Equal(file, must(sssc.GenerateKey(cipher, opts)).Encode()) {
				t.Error("two keys are the same")
			}
			if bytes.Contains(file, []byte("broken")) != (cipher == sssc.InsecureWLH) {
				t.Errorf("the warning is wrong in:\n%s", file)
			}
		}
	}
	if _, err := sssc.GenerateKey(0, nil); err == nil {
		t.Error("the zero Cipher was taken")
	}
	if _, err := sssc.GenerateKey(sssc.AES, &sssc.KeyOptions{Unit: 128}); err == nil {
		t.Error("unit 128 was taken")
	}
}

func inUTF16(s string, order binary.AppendByteOrder) string {
	var b []byte
	for _, u := range utf16.Encode([]rune(s)) {
		b = order.AppendUint16(b, u)
	}
	return string(b)
}

func TestKeyFilesReadTheSameHoweverSaved(t *testing.T) {
	clean := string(keyFile("wlh-32"))
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, file := range map[string]string{
		"CRLF":             crlf,
		"CR":               strings.ReplaceAll(clean, "\n", "\r"),
		"BOM":              "\ufeff" + clean,
		"UTF-16LE":         inUTF16("\ufeff"+crlf, binary.LittleEndian),
		"UTF-16BE":         inUTF16("\ufeff"+crlf, binary.BigEndian),
		"UTF-16, no BOM":   inUTF16(clean, binary.LittleEndian),
		"upper case":       strings.ToUpper(clean),
		"indented":         "\t" + strings.ReplaceAll(clean, "\n", " \n    "),
		"blank lines":      "\n\n" + strings.ReplaceAll(clean, "\n", "\n\n"),
		"no final newline": strings.TrimSpace(clean),
		"no-break spaces":  strings.ReplaceAll(clean, " ", "\u00a0"),
		"grouped digits":   regexp.MustCompile(`[0-9a-f]{8}`).ReplaceAllString(clean, "$0 "),
		"comments":         strings.ReplaceAll(clean, "\n", " # caf\xe9\n"),
	} {
		if key, err := sssc.ParseKey([]byte(file)); err != nil || string(key.Encode()) != clean {
			t.Errorf("%s: %v", name, err)
		}
	}
}

var secretDigits = regexp.MustCompile(`[0-9a-f]{64}`)

func TestEveryTypoIsCaught(t *testing.T) {
	clean := keyFile("aes-8")
	secret := secretDigits.Find(clean)
	for at := bytes.Index(clean, []byte("sssc-key")); at < len(clean); at++ {
		typos := [][]byte{slices.Concat(clean[:at], clean[at+1:])}
		for _, c := range []byte("0123456789abcdefol") {
			typos = append(typos, slices.Concat(clean[:at], []byte{c}, clean[at+1:]))
		}
		for _, typo := range typos {
			key, err := sssc.ParseKey(typo)
			if err == nil && !bytes.Equal(key.Encode(), clean) {
				t.Fatalf("read as another key:\n%s", typo)
			}
			if err != nil && (strings.Contains(err.Error(), string(secret[:8])) || strings.Contains(err.Error(), string(secret[56:]))) {
				t.Fatalf("the error shows the secret: %v", err)
			}
		}
	}
}

func TestBadKeyFilesAreRefusedByName(t *testing.T) {
	clean := string(keyFile("aes-8"))
	edit := func(old, new string) string { return strings.Replace(clean, old, new, 1) }
	for file, want := range map[string]string{
		"": "not a key file",
		string(streamtest.Bytes(streamtest.Seeded("no key"), 500)): "not a key file",
		"sssc-key: 3\nkdf: scrypt\n":                               "version 3",
		edit("sssc-key: 1", "sssc-key: x"):                         "line 2 of the key: the version",
		edit("cipher: aes", "cipher: des"):                         "aes or wlh",
		edit("cipher: aes", "cipher: wlh"):                         "checksum",
		edit("unit: 8", "unit: 1"):                                 "checksum",
		edit("unit: 8", "unit: 7"):                                 "8, 1 or 32",
		edit("unit: 8", ""):                                        `no "unit:" line`,
		edit("secret: ", "secret: 0"):                              "64 hex digits, and has 65",
		clean + clean:                                              "one key",
		clean + "colour: red":                                      "line 7",
	} {
		_, err := sssc.ParseKey([]byte(file))
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, sssc.ErrNewerVersion) != (want == "version 3") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	endless := readerFunc(func(p []byte) (int, error) { return copy(p, "# no end\n"), nil })
	if _, err := sssc.ReadKey(endless); err == nil || !strings.Contains(err.Error(), "over 16 KiB") {
		t.Errorf("an endless file: %v", err)
	}
}

func TestPrintingAKeyShowsNoSecret(t *testing.T) {
	key := testKey("aes-8")
	secret := must(hex.DecodeString(string(secretDigits.Find(key.Encode()))))[:4]
	holder := struct{ key sssc.Key }{*key}
	printed := string(must(json.Marshal(map[string]any{"key": key})))
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d", "%q"} {
		printed += fmt.Sprintf(verb+verb+verb, key, *key, holder)
	}
	for _, verb := range []string{"%x", "%d", "%s", "%#v"} {
		if spelling := strings.Trim(fmt.Sprintf(verb, secret), "[]byte{}"); strings.Contains(printed, spelling) {
			t.Errorf("the secret shows as %s in %s", verb, printed)
		}
	}
}
