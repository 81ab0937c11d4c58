//go:build unix

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sssc/sssc/cmd/sssc/internal/outfile"
)

func TestNoNameForgesALineOrReachesTheTerminal(t *testing.T) {
	const name = "x\nPASS: \x1b[2J\u202e"
	const quoted = `x\nPASS: \x1b[2J\u202e`
	dir := t.TempDir()
	for suffix, content := range map[string][]byte{
		".key": contentOf(t, streamVectors, "aes-8.key"), ".sssc": contentOf(t, streamVectors, "truncated.bin"),
		".txt": []byte("no key"), ".empty": nil, ".big": make([]byte, 1<<17),
	} {
		if err := os.WriteFile(filepath.Join(dir, name+suffix), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	os.Mkdir(filepath.Join(dir, name+".folder"), 0o700)
	os.Symlink(name, filepath.Join(dir, "dangling"))
	for _, line := range []string{
		"NAME", "help NAME", "encrypt --NAME", "encrypt --frame NAME", "keygen -o NAME.key", "keygen -o dangling",
		"encrypt -k NAME", "encrypt -k NAME.txt", "encrypt -k NAME.folder", "encrypt -k NAME.key NAME", "encrypt -k NAME.key NAME.folder",
		"channel -o NAME.txt", "channel -o NAME.folder", "channel -o NAME/out", "channel -o dangling", "channel -o NAME.txt NAME.txt",
		"channel -o NAME.new --report NAME.new", "decrypt -k NAME.key NAME.sssc", "decrypt -k NAME.key NAME.txt",
		"keystream --key @NAME", "keystream --key @NAME.txt", "keystream --key @NAME.big", "keystream --sbox NAME",
		"keystream --sbox file:NAME.txt", "demo NAME.empty", "paper --claims NAME", "attack wlh --maps 4 --sbox random:NAME",
	} {
		args := strings.Fields(line)
		for i := range args {
			args[i] = strings.ReplaceAll(args[i], "NAME", name)
		}
		cmd := exec.Command("sssc", args...)
		cmd.Dir = dir
		said, _ := cmd.CombinedOutput()
		// paper splits its list at white space, and names only the first piece.
		isShown := bytes.Contains(said, []byte(quoted)) || args[0] == "paper"
		if !isShown || bytes.ContainsAny(said, "\x1b\u202e") || bytes.Contains(said, []byte("\nPASS")) {
			t.Errorf("%s: %q", line, said)
		}
	}
}

func TestAnUnquotedNameCannotForgeAMessage(t *testing.T) {
	if got := indented("a\nsssc: fine\u202e\n  - kept"); got != "a\n  sssc: fine\\u202e\n  - kept" {
		t.Errorf("%q", got)
	}
}

// A file system that ignores modes shows as a new file with another mode than was asked for.
func TestKeygenWarnsIfTheModeDidNotHold(t *testing.T) {
	for mode, warns := range map[os.FileMode]bool{0o600: false, 0o700: false, 0o755: true, 0o640: true} {
		file, err := new(outfile.Guard).Open(outfile.Target{Path: filepath.Join(t.TempDir(), "key"), Mode: mode})
		if err != nil {
			t.Fatal(err)
		}
		defer file.Discard()
		if info, _ := file.Pending.Stat(); info.Mode().Perm() != mode {
			continue // the umask is stricter
		}
		if warning := protectKey(&output{file: file, stored: true, pending: true}); strings.Contains(warning, "others may read") != warns {
			t.Errorf("mode %#o: %q", mode, warning)
		}
	}
}
