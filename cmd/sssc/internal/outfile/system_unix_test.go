//go:build unix

package outfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// ownedBy describes a file as if it had another owner and group.
type ownedBy struct {
	fs.FileInfo
	user, group uint32
}

func (o ownedBy) Sys() any { return &syscall.Stat_t{Uid: o.user, Gid: o.group} }

func oldFile(t *testing.T, mode fs.FileMode) (string, fs.FileInfo) {
	path := filepath.Join(t.TempDir(), "old")
	if err := errors.Join(os.WriteFile(path, []byte("old"), 0o600), os.Chmod(path, mode)); err != nil {
		t.Fatal(err)
	}
	info, _ := os.Stat(path)
	return path, info
}

func replace(t *testing.T, path string, old fs.FileInfo) (replaced fs.FileInfo, warning string) {
	t.Helper()
	f, err := Replace(path, old)
	if err != nil {
		t.Fatal(err)
	}
	f.Write([]byte("new"))
	if err := f.Commit(); err != nil {
		t.Fatal(err)
	}
	replaced, _ = os.Stat(path)
	return replaced, f.Warning
}

func TestReplaceKeepsTheMode(t *testing.T) {
	for _, mode := range []fs.FileMode{0o666, 0o640, 0o400, 0o755 | fs.ModeSetuid} {
		path, old := oldFile(t, mode)
		if info, warning := replace(t, path, old); info.Mode() != mode || warning != "" {
			t.Errorf("%v became %v: %s", mode, info.Mode(), warning)
		}
	}
}

func TestReplaceKeepsTheOwner(t *testing.T) {
	path, _ := oldFile(t, 0o640)
	if err := os.Chown(path, 1234, 5678); err != nil {
		t.Skipf("only root can give a file away: %v", err)
	}
	old, _ := os.Stat(path)
	info, warning := replace(t, path, old)
	if got := info.Sys().(*syscall.Stat_t); got.Uid != 1234 || got.Gid != 5678 || info.Mode() != 0o640 || warning != "" {
		t.Errorf("%d:%d, %v: %s", got.Uid, got.Gid, info.Mode(), warning)
	}
}

func TestANewOwnerOrGroupGainsNothing(t *testing.T) {
	defer func(real func(*os.File, int, int) error) { chown = real }(chown)
	chown = func(*os.File, int, int) error { return syscall.EPERM }
	path, old := oldFile(t, 0o764|fs.ModeSetuid)
	if info, warning := replace(t, path, ownedBy{old, 1234, 5678}); info.Mode() != 0o744 || warning == "" {
		t.Errorf("%v: %q", info.Mode(), warning)
	}
}

func TestAStickyFolderRefusesAtOnce(t *testing.T) {
	defer func(real func() int) { currentUser = real }(currentUser)
	currentUser = func() int { return os.Geteuid() + 1 }
	path, old := oldFile(t, 0o666)
	os.Chmod(filepath.Dir(path), 0o777|fs.ModeSticky)
	if _, err := Replace(path, old); !errors.Is(err, fs.ErrPermission) {
		t.Errorf("got %v", err)
	}
}

func TestAFIFOCanOpenLate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "fifo")
	if err := unix.Mkfifo(path, 0o600); err != nil {
		t.Skip(err)
	}
	out, err := new(Guard).Open(Target{Path: path, Live: true, OpenLate: true}) // with no reader yet
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		out.Write([]byte("late"))
		out.Commit()
	}()
	if got, err := os.ReadFile(path); string(got) != "late" {
		t.Errorf("%q, %v", got, err)
	}
}
