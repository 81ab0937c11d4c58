package outfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestWholeOrNothing(t *testing.T) {
	for _, create := range []func(string, fs.FileMode, bool) (*File, error){Create, createNamed} {
		for _, c := range []struct {
			name            string
			old             string
			replace, commit bool
			want            string
			err             error
		}{
			{"new", "", false, true, "new", nil},
			{"discarded", "", false, false, "", nil},
			{"replaced", "old", true, true, "new", nil},
			{"replacement discarded", "old", true, false, "old", nil},
			{"name taken meanwhile", "old", false, true, "old", fs.ErrExist},
		} {
			folder := t.TempDir()
			path := filepath.Join(folder, "out")
			f, err := create(path, 0o600, c.replace)
			if err != nil {
				t.Fatal(err)
			}
			f.Write([]byte("new"))
			if _, err := os.Stat(path); err == nil {
				t.Errorf("%s: the file appeared early", c.name)
			}
			if c.old != "" {
				os.WriteFile(path, []byte(c.old), 0o600)
			}
			if c.commit {
				if err := f.Commit(); !errors.Is(err, c.err) {
					t.Errorf("%s: Commit: %v, want %v", c.name, err, c.err)
				}
			}
			f.Discard()
			got, _ := os.ReadFile(path)
			left, _ := os.ReadDir(folder)
			if string(got) != c.want || len(left) != min(1, len(c.want)) {
				t.Errorf("%s: the file holds %q and the folder %v", c.name, got, left)
			}
		}
	}
}
