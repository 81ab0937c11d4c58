//go:build unix

package outfile

import (
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/sssc/sssc/internal/text"
)

// These are variables so that tests can play another user.
var (
	chown       = (*os.File).Chown
	currentUser = os.Geteuid
)

// inherit gives f the owner, group and permissions of old. Where the owner or the
// group cannot be kept, what they were allowed does not pass to the new one.
func (f *File) inherit(old fs.FileInfo) error {
	if !mayReplace(f.path, old) {
		return fs.ErrPermission
	}
	want := old.Sys().(*syscall.Stat_t)
	if chown(f.file, int(want.Uid), int(want.Gid)) != nil {
		chown(f.file, -1, int(want.Gid))
	}
	info, err := f.file.Stat()
	if err != nil {
		return err
	}
	got := info.Sys().(*syscall.Stat_t)
	f.mode = old.Mode()
	if got.Gid == want.Gid {
		copyACL(f.file, f.path)
	} else {
		const group, others = 0o070, 0o007
		f.mode = f.mode&^(group|fs.ModeSetgid) | (f.mode&others)<<3&f.mode
		f.Warning = fmt.Sprintf("%s cannot keep its group, since you are not in it", text.Quote(f.path))
	}
	if got.Uid != want.Uid {
		f.mode &^= fs.ModeSetuid
		f.Warning = fmt.Sprintf("%s belongs to another user, and the file that replaces it will be yours", text.Quote(f.path))
	}
	return nil
}

// mayReplace reports whether this user may replace old. A sticky folder such as /tmp
// protects other users' files, but its refusal would come only at Commit, when the
// command's input is already used up.
func mayReplace(path string, old fs.FileInfo) bool {
	folder, err := os.Stat(folderOf(path))
	if err != nil || folder.Mode()&fs.ModeSticky == 0 {
		return true
	}
	user := currentUser()
	owns := func(info fs.FileInfo) bool { return int(info.Sys().(*syscall.Stat_t).Uid) == user }
	return user == 0 || owns(folder) || owns(old)
}

// duplicate returns a file that shares the position and the append mode of a
// descriptor that the shell opened for writing.
func duplicate(number int, name string) (*os.File, error) {
	access, _ := unix.FcntlInt(uintptr(number), unix.F_GETFL, 0)
	// A descriptor that closes on exec is not the shell's, but this command's own.
	flags, _ := unix.FcntlInt(uintptr(number), unix.F_GETFD, 0)
	if access&unix.O_ACCMODE == unix.O_RDONLY || flags&unix.FD_CLOEXEC != 0 {
		return nil, fmt.Errorf("%s: was not opened for writing; name a file, or redirect that descriptor with > or >>", text.Quote(name))
	}
	copied, err := unix.Dup(number)
	if err != nil {
		return nil, &fs.PathError{Op: "dup", Path: name, Err: err}
	}
	unix.CloseOnExec(copied)
	return os.NewFile(uintptr(copied), name), nil
}
