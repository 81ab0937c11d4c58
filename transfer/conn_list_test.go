package transfer_test

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/transfer"
)

// treeOfLongNames has a list of about 20 kB, and as many bytes in its files.
func treeOfLongNames() tree {
	files := tree{}
	for i := range 60 {
		name := fmt.Sprintf("folder-%d/%s-%d", i/6, strings.Repeat("n", 240), i)
		files[name] = noise(name, 350)
	}
	return files
}

func TestACopyThatResumesRepeatsNeitherItsListNorTheReplies(t *testing.T) {
	t.Parallel()
	files := treeOfLongNames()
	from := files.writeTo(t, t.TempDir())
	whole, err := copyUpTo(t, from, &receiver{dir: t.TempDir()}, 1<<20)
	check(t, err)
	for name, limit := range map[string]int{"in the list": whole / 4, "in the files": whole * 3 / 4} {
		r := &receiver{dir: t.TempDir()}
		before, err := copyUpTo(t, from, r, limit)
		if err == nil {
			t.Fatalf("%s: the copy was not cut", name)
		}
		missing := len(files) - len(r.of(transfer.EventFile))
		a, b := net.Pipe()
		sender, receiving := &teeConn{Conn: a}, &teeConn{Conn: b}
		batch, _ := batchOf(t, from)
		check(t, errors.Join(exchange(batch, r, sender, receiving)))
		wantTree(t, r.dir, files)
		if twice := before + sender.written.Len() - whole; twice > 100 {
			t.Errorf("%s: %d bytes were sent twice", name, twice)
		}
		// Each file that is stored now has a reply of three bytes.
		if answer := receiving.written.Len() - 3*missing; answer > 120 {
			t.Errorf("%s: the answer to the list took %d bytes", name, answer)
		}
		if left := parts(r.dir); len(left) > 0 {
			t.Errorf("%s: left behind: %v", name, left)
		}
	}
}

func TestAKeptListThatIsSpoiledOrStaleIsNotUsed(t *testing.T) {
	t.Parallel()
	for _, fault := range []string{"spoiled", "stale"} {
		files := treeOfLongNames()
		from := files.writeTo(t, t.TempDir())
		r := &receiver{dir: t.TempDir()}
		copyUpTo(t, from, r, 5000)
		kept := parts(r.dir)
		if len(kept) != 1 {
			t.Fatalf("kept: %v", kept)
		}
		if fault == "spoiled" {
			list := keys.Must(os.ReadFile(kept[0]))
			list[100] ^= 1
			check(t, os.WriteFile(kept[0], list, 0o600))
		} else {
			files["added"] = "later"
			check(t, os.WriteFile(filepath.Join(from, "added"), []byte("later"), 0o644))
		}
		_, err := copyUpTo(t, from, r, 1<<20)
		check(t, err)
		wantTree(t, r.dir, files)
		if left := parts(r.dir); len(left) > 0 {
			t.Errorf("%s: left behind: %v", fault, left)
		}
	}
}
