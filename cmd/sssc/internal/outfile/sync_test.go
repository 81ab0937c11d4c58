package outfile

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// commitWith writes a file on a file system whose fsync gives these results.
func commitWith(t *testing.T, forFile, forFolder error) (calls []string, exists bool, err error) {
	path := filepath.Join(t.TempDir(), "out")
	appeared := func() bool {
		_, err := os.Stat(path)
		return err == nil
	}
	defer func(real func(*os.File) error) { fsync = real }(fsync)
	fsync = func(file *os.File) error {
		when := map[bool]string{false: " before the name", true: " after the name"}[appeared()]
		if info, _ := file.Stat(); info.IsDir() {
			calls = append(calls, "folder"+when)
			return forFolder
		}
		calls = append(calls, "file"+when)
		return forFile
	}
	f, err := Create(path, 0o600, false)
	if err != nil {
		t.Fatal(err)
	}
	err = f.Commit()
	return calls, appeared(), err
}

func TestCommitSyncsTheFileAndThenItsFolder(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot sync a folder")
	}
	if calls, _, err := commitWith(t, nil, nil); err != nil || !slices.Equal(calls, []string{"file before the name", "folder after the name"}) {
		t.Errorf("%q, %v", calls, err)
	}
	if _, exists, err := commitWith(t, nil, syscall.EIO); !exists || err == nil || !strings.Contains(err.Error(), "power cut") {
		t.Errorf("a folder that fails: the file exists: %v; %v", exists, err)
	}
}

func TestARefusedSyncIsNoFailure(t *testing.T) {
	for _, refusal := range []error{syscall.EINVAL, syscall.ENOTSUP, syscall.ENOSYS, syscall.ENOTTY} {
		if _, exists, err := commitWith(t, refusal, refusal); !exists || err != nil {
			t.Errorf("%v: the file exists: %v; %v", refusal, exists, err)
		}
	}
	for _, failure := range []error{syscall.EIO, syscall.ENOSPC} {
		if _, exists, err := commitWith(t, failure, nil); exists || !errors.Is(err, failure) {
			t.Errorf("%v: the file exists: %v; %v", failure, exists, err)
		}
	}
}
