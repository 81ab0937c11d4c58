// Go itself refuses FIPS mode under the purego tag.

//go:build !purego

package main

import (
	"bytes"
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

func TestEveryCommandWorksOrNamesFIPSMode(t *testing.T) {
	lines := []string{
		"version", "keygen", "keygen --cipher aes", "keygen --cipher wlh", "demo", "demo --cipher aes", "bench --quick",
		"channel --flip 1e-3", "nist --bits 1000 --tests frequency", "attack model1", "attack wlh --maps 4 --sbox random:x",
		"keystream --bytes 99", "keystream --bytes 99 --cipher aes", "keystream --bytes 99 --sbox random:x",
		"raw encrypt --cipher aes --key 000102030405060708090a0b0c0d0e0f --iv 000102030405060708090a0b0c0d0e0f",
		"encrypt --bare -k aes-8.key", "decrypt --bare -k aes-8.key bare-aes-8.bin",
		"encrypt -k aes-8.key", "encrypt -k wlh-8.key", "decrypt -k aes-8.key sealed-aes-8.bin", "decrypt -k wlh-8.key sealed-wlh-8.bin",
		"encrypt -k - sealed-aes-8.bin", "decrypt -k - sealed-aes-8.bin",
	}
	dir := t.TempDir()
	identity, err := age.GenerateX25519Identity()
	secret := filepath.Join(dir, "secret") // serves as an identity, and as a passphrase
	if err := cmp.Or(err, os.WriteFile(secret, []byte(identity.String()), 0o600)); err != nil {
		t.Fatal(err)
	}
	lines = append(lines, "encrypt -r "+identity.Recipient().String(), "encrypt --passphrase-file "+secret, "decrypt -i "+secret,
		"verify -k aes-gcm-8.key parity-whole.bin", "repair -k aes-gcm-8.key -o - parity-whole.bin", "link -k aes-gcm-8.key --wire tcp-listen://127.0.0.1:0")
	if !testenv.Quick() {
		lines = append(lines, "paper --quick")
	}
	gcmKey := filter(t, nil, "sssc", "keygen")
	for _, line := range lines {
		cmd := exec.CommandContext(t.Context(), "sssc", strings.Fields(line)...)
		cmd.Dir = streamVectors
		cmd.Env = append(os.Environ(), "GODEBUG=fips140=only")
		cmd.Stdin = bytes.NewReader(streamtest.Bytes(streamtest.Seeded("fips"), 1000))
		if strings.Contains(line, "-k -") {
			cmd.Stdin = bytes.NewReader(gcmKey)
		}
		var stderr strings.Builder
		cmd.Stderr = &stderr
		cmd.Run()
		said, code := stderr.String(), cmd.ProcessState.ExitCode()
		works := code == 0 || code == exitNegative
		refuses := (code == exitFailed || code == exitUsage) && strings.Contains(said, "fips140=only")
		if !works && !refuses || strings.Contains(said, "internal error") || strings.Contains(said, "goroutine ") {
			t.Errorf("%s: exit code %d: %.600s", line, code, said)
		}
	}
}
