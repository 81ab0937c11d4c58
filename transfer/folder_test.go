package transfer_test

// What both kinds of wire promise of the receiving folder.

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/transfer"
)

type carrier = func(*transfer.Batch, *receiver) error

func needUnix(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs the modes and links of Unix")
	}
}

func wantIncomplete(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, transfer.ErrIncomplete) {
		t.Fatalf("got %v, want ErrIncomplete", err)
	}
}

func TestFilesArriveWithTheirTimesAndModes(t *testing.T) {
	needUnix(t)
	onEachWire(t, func(t *testing.T, carry carrier) {
		files := tree{"empty": "", "a/b/large": noise("large", 200_000), "a/tool": "#!/bin/sh\n"}
		from := files.writeTo(t, t.TempDir())
		check(t, os.Mkdir(filepath.Join(from, "hollow"), 0o750))
		modes := map[string]fs.FileMode{"a/tool": 0o751, "empty": 0o400, "hollow": 0o750, "a": 0o705}
		when := time.Date(2001, 2, 3, 4, 5, 6, 7000, time.UTC)
		for name, mode := range modes {
			check(t, os.Chmod(filepath.Join(from, name), mode|fs.ModeSetuid|fs.ModeSetgid))
			check(t, os.Chtimes(filepath.Join(from, name), when, when))
		}
		batch, sent := batchOf(t, from)
		r := &receiver{dir: t.TempDir()}
		check(t, carry(batch, r))
		wantTree(t, r.dir, files)
		for name, mode := range modes {
			info := keys.Must(os.Stat(filepath.Join(r.dir, name)))
			if info.Mode()&^fs.ModeDir != mode || !info.ModTime().Equal(when) {
				t.Errorf("%s has %v and %v, want %v and %v", name, info.Mode(), info.ModTime(), mode, when)
			}
		}
		if s, r := len(sent.of(transfer.EventFile)), len(r.of(transfer.EventFile)); s != 3 || r != 3 {
			t.Errorf("the sender told of %d files and the receiver of %d, want 3", s, r)
		}
	})
}

func TestNothingInTheFolderIsLost(t *testing.T) {
	onEachWire(t, func(t *testing.T, carry carrier) {
		r := &receiver{dir: tree{"same": "same", "x.txt": "old", "x.1.txt": "older", "dir/kept": "k"}.writeTo(t, t.TempDir())}
		before := keys.Must(os.Stat(filepath.Join(r.dir, "same")))
		files := tree{"same": "same", "x.txt": "new", "dir": "a file"}
		want := tree{"same": "same", "x.txt": "old", "x.1.txt": "older", "x.2.txt": "new", "dir/kept": "k", "dir.1": "a file"}
		// The second time, the numbered copies have the contents already.
		for round := range 3 {
			from := files.writeTo(t, t.TempDir())
			check(t, os.Chtimes(filepath.Join(from, "same"), time.Time{}, time.Unix(int64(round+1), 0)))
			if round == 2 {
				r.force = true
				want["x.txt"] = "new"
			}
			batch, _ := batchOf(t, from)
			check(t, carry(batch, r))
			wantTree(t, r.dir, want)
		}
		after := keys.Must(os.Stat(filepath.Join(r.dir, "same")))
		if !os.SameFile(before, after) || !before.ModTime().Equal(after.ModTime()) {
			t.Error("a file with the same contents was not left alone")
		}
	})
}

func TestBadNamesAreReportedAndTheOthersArrive(t *testing.T) {
	needUnix(t)
	refused := map[string]string{
		"../x":                   "could leave the folder",
		"a/../../x":              "could leave the folder",
		"/x":                     "absolute",
		"":                       "empty",
		"a//b":                   "empty",
		hidden + "/x":            "hidden folder",
		".SSSC-Partial/x":        "hidden folder",
		".ſssc-partıal. /x":      "hidden folder",
		".sssc-\u200cpartial":    "hidden folder",
		"deep/" + hidden + "/x":  "hidden folder",
		"outward/x":              "symbolic link",
		"inward/x":               "symbolic link",
		"plain/x":                "not a folder",
		strings.Repeat("n", 256): "255 bytes",
	}
	changed := map[string]string{`a\b`: "a_b", "two\nlines": "two_lines", "\x1b[2J": "_[2J", "nul\x00": "nul_", "pointer": "pointer.1"}
	onEachWire(t, func(t *testing.T, carry carrier) {
		outside := t.TempDir()
		want := tree{"plain": "p", "victim": "v"}
		r := &receiver{dir: want.writeTo(t, filepath.Join(outside, "inbox")), force: true}
		check(t, os.Symlink(outside, filepath.Join(r.dir, "outward")))
		check(t, os.Symlink(hidden, filepath.Join(r.dir, "inward")))
		check(t, os.Symlink("victim", filepath.Join(r.dir, "pointer")))

		files, names := tree{}, map[string]string{}
		add := func(name string) string {
			stand := fmt.Sprintf("%02d", len(files))
			files[stand] = "contents of " + stand
			names[stand] = name
			return files[stand]
		}
		for name := range refused {
			add(name)
		}
		for name, stored := range changed {
			want[stored] = add(name)
		}
		// Not even with force does a file replace another of the same transfer.
		want["a_b.1"] = add("a_b")
		want["CON"] = add("CON")
		want["twin"] = add("twin")
		if _, err := os.Stat(filepath.Join(r.dir, "PLAIN")); err == nil {
			want["TWIN.1"] = add("TWIN")
		} else {
			want["TWIN"] = add("TWIN")
		}
		batch, _ := batchOf(t, files.writeTo(t, t.TempDir()))
		for stand, name := range names {
			batch.Rename(stand, name)
		}

		wantIncomplete(t, carry(batch, r))
		wantTree(t, r.dir, want)
		for name, words := range refused {
			r.want(t, transfer.EventFileFailed, name, words)
		}
		r.want(t, transfer.EventFile, `a\b`, "not safe")
		r.want(t, transfer.EventFile, "CON", "device")
		r.want(t, transfer.EventFile, "TWIN", "cannot tell the name from twin")
		if entries := keys.Must(os.ReadDir(outside)); len(entries) != 1 {
			t.Errorf("something was written beside the folder: %v", entries)
		}
		if _, err := os.Stat(filepath.Join(r.dir, hidden, "x")); err == nil {
			t.Error("a name has reached the hidden folder")
		}
	})
}

func TestWhatCannotBeSentIsNamedAtBothEnds(t *testing.T) {
	needUnix(t)
	onEachWire(t, func(t *testing.T, carry carrier) {
		from := tree{"a": "a", "gone": "g", "grown": "g", "swapped": "before", "z": "z"}.writeTo(t, t.TempDir())
		check(t, os.Symlink("a", filepath.Join(from, "link")))
		batch, sent := batchOf(t, from)
		check(t, os.Remove(filepath.Join(from, "gone")))
		// Only its hash shows that this one has changed.
		when := keys.Must(os.Stat(filepath.Join(from, "swapped"))).ModTime()
		tree{"grown": "grown", "swapped": "after!"}.writeTo(t, from)
		check(t, os.Chtimes(filepath.Join(from, "swapped"), when, when))

		r := &receiver{dir: t.TempDir()}
		wantIncomplete(t, carry(batch, r))
		wantTree(t, r.dir, tree{"a": "a", "z": "z"})
		for name, words := range map[string]string{"link": "symbolic links", "gone": "vanished", "grown": "changed", "swapped": "changed"} {
			sent.want(t, transfer.EventFileFailed, name, words)
			r.want(t, transfer.EventFileFailed, name, "")
		}
	})
}

func TestOneReceiverUsesAFolderAtATime(t *testing.T) {
	r := &receiver{dir: t.TempDir()}
	first := r.open()
	if _, err := transfer.OpenFolder(r.dir, nil); err == nil || !strings.Contains(err.Error(), "another receiver") {
		t.Errorf("the second got %v", err)
	}
	check(t, first.Close())
	check(t, r.open().Close())
	if left := keys.Must(os.ReadDir(r.dir)); len(left) > 0 {
		t.Errorf("a receiver with nothing to keep has left %v", left)
	}
}

func TestAHiddenFolderThatIsALinkIsRefused(t *testing.T) {
	needUnix(t)
	dir := tree{"public/x": "x"}.writeTo(t, t.TempDir())
	check(t, os.Symlink("public", filepath.Join(dir, hidden)))
	if _, err := transfer.OpenFolder(dir, nil); err == nil || !strings.Contains(err.Error(), "not a folder") {
		t.Errorf("got %v", err)
	}
}

func TestTwoPathsOfOneNameAreRefused(t *testing.T) {
	dir := tree{"a/x": "1", "b/x": "2"}.writeTo(t, t.TempDir())
	_, err := transfer.NewBatch(t.Context(), []string{filepath.Join(dir, "a/x"), filepath.Join(dir, "b/x")}, nil)
	if err == nil || !strings.Contains(err.Error(), "under one name") {
		t.Errorf("got %v", err)
	}
}
