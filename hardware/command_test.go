package hardware_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sssc/sssc/internal/testutil/testenv"
)

// TestCommand passes messages between the core and sssc raw, in both directions.
func TestCommand(t *testing.T) {
	testenv.Slow(t, "builds the command")
	testenv.Program(t, "iverilog", "iverilog")
	dir := t.TempDir()
	run(t, "", testenv.Program(t, "go", "golang"), "build", "-o", dir, "../cmd/sssc")

	plaintext := []byte("From a device to a desktop and back, ending in part of a word")
	for _, unit := range units {
		b := newBench(t, paperAt(unit))
		key := b.newKey()
		raw := func(direction string, iv, in []byte) []byte {
			path := filepath.Join(dir, "input")
			if err := os.WriteFile(path, in, 0o666); err != nil {
				t.Fatal(err)
			}
			return []byte(run(t, "", filepath.Join(dir, "sssc"), "raw", direction,
				"--key", hex.EncodeToString(key), "--iv", hex.EncodeToString(iv), "--unit", fmt.Sprint(unit), path))
		}
		b.loadKey(key)

		inIV := b.bytes(b.window)
		b.decrypt(message{iv: inIV, ciphertext: raw("encrypt", inIV, plaintext)})
		b.expect(fmt.Sprint("from the command at unit ", unit), plaintext)

		outIV := b.bytes(b.window)
		b.encrypt(message{iv: outIV, plaintext: plaintext})
		b.drain()
		b.mark(fmt.Sprint("to the command at unit ", unit), func(s segment) error {
			if got := raw("decrypt", outIV, slices.Concat(s.packets...)); !bytes.HasPrefix(got, plaintext) {
				return fmt.Errorf("it opens as %q", got)
			}
			return nil
		})
		b.verify()
	}
}
