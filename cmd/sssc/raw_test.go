package main

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// filter runs a program on an input, and returns its output.
func filter(t *testing.T, in []byte, program string, args ...string) []byte {
	t.Helper()
	cmd := exec.Command(program, args...)
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr = bytes.NewReader(in), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, &stderr)
	}
	return out
}

// checkRaw checks both directions of sssc raw.
func checkRaw(t *testing.T, plaintext, ciphertext []byte, flags ...string) {
	t.Helper()
	if got := filter(t, plaintext, "sssc", append([]string{"raw", "encrypt"}, flags...)...); !bytes.Equal(got, ciphertext) {
		t.Errorf("raw encrypt %v is wrong", flags)
	}
	if got := filter(t, ciphertext, "sssc", append([]string{"raw", "decrypt"}, flags...)...); !bytes.Equal(got, plaintext) {
		t.Errorf("raw decrypt %v is wrong", flags)
	}
}

func TestRawVectors(t *testing.T) {
	for _, name := range []string{"wlh", "aes-cfb"} {
		for _, row := range testenv.Table(t, "../../testdata/"+name+"-vectors.tsv") {
			flags := []string{"--maps", row["maps"], "--sbox", row["sbox"], "--unit", row["unit"]}
			if _, unit, isAES := strings.Cut(row["mode"], "cfb"); isAES {
				flags = []string{"--cipher", "aes", "--unit", unit}
			}
			checkRaw(t, testenv.Hex(t, row["plaintext"]), testenv.Hex(t, row["ciphertext"]), append(flags, "--key", row["key"], "--iv", row["iv"])...)
		}
	}
}

func TestRawEqualsOpenSSL(t *testing.T) {
	openssl := testenv.Program(t, "openssl", "openssl")
	r := streamtest.Rand(t)
	for _, bits := range []int{128, 192, 256} {
		for _, unit := range []string{"1", "8", "128"} {
			key, iv := hex.EncodeToString(streamtest.Bytes(r, bits/8)), hex.EncodeToString(streamtest.Bytes(r, 16))
			mode := strings.TrimSuffix(fmt.Sprintf("-aes-%d-cfb%s", bits, unit), "128")
			plaintext := streamtest.Bytes(r, 20011)
			ciphertext := filter(t, plaintext, openssl, "enc", mode, "-K", key, "-iv", iv)
			checkRaw(t, plaintext, ciphertext, "--cipher", "aes", "--unit", unit, "--key", key, "--iv", iv)
		}
	}
}
