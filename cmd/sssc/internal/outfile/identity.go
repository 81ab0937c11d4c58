package outfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"

	"golang.org/x/term"
)

// SameFile is like [os.SameFile], but it is false for nil. On Windows it is also false
// for pipes and consoles, which all look alike there.
func SameFile(a, b fs.FileInfo) bool {
	if a == nil || b == nil {
		return false
	}
	hasIdentity := runtime.GOOS != "windows" || a.Mode().IsRegular() || a.IsDir()
	return hasIdentity && os.SameFile(a, b)
}

// A place is where an output goes: a file, or a name in a folder that is still free.
type place struct {
	file   fs.FileInfo // nil if there is none yet
	folder fs.FileInfo
	name   string
}

// locate finds a path's place. follow says whether writing to a dangling link
// would create the link's target.
func locate(path string, follow bool) (place, error) {
	info, err := os.Stat(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return place{file: info}, err
	}
	if follow {
		chain := linkChain(path)
		path = chain[len(chain)-1]
	}
	folder, _ := os.Stat(folderOf(path)) // A missing folder is reported when the file is created.
	return place{folder: folder, name: filepath.Base(path)}, nil
}

func (p place) is(other place) bool {
	return SameFile(p.file, other.file) || p.name == other.name && SameFile(p.folder, other.folder)
}

// folderOf returns a path's folder, ending in a separator. Unlike filepath.Dir it
// keeps "link/..", which only the system can resolve.
func folderOf(path string) string {
	folder, _ := filepath.Split(path)
	if folder == filepath.VolumeName(path) {
		folder += "." + string(filepath.Separator)
	}
	return folder
}

// linkChain returns path, and then each path that its symbolic links lead to.
func linkChain(path string) []string {
	const maxLinks = 40
	chain := []string{path}
	for range maxLinks {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = folderOf(path) + target
		}
		path = target
		chain = append(chain, path)
	}
	return chain
}

// descriptorNamed recognizes a name for one of this process's descriptors, such
// as /dev/stderr, /dev/fd/3, /proc/self/fd/1 or a link to one.
func descriptorNamed(path string) (number int, ok bool) {
	descriptors, err := filepath.EvalSymlinks("/dev/fd")
	if err != nil {
		return 0, false
	}
	for _, step := range linkChain(path) {
		if folder, _ := filepath.EvalSymlinks(folderOf(step)); folder == descriptors {
			number, err := strconv.Atoi(filepath.Base(step))
			return number, err == nil
		}
	}
	return 0, false
}

// standardStream returns standard output or standard error, if it is that file.
func standardStream(info fs.FileInfo) *os.File {
	for _, stream := range []*os.File{os.Stdout, os.Stderr} {
		if open, _ := stream.Stat(); SameFile(info, open) {
			return stream
		}
	}
	return nil
}

// isTwoWay reports whether writing to a file leaves alone what is read from it,
// as with a serial line or a socket.
func isTwoWay(info fs.FileInfo) bool { return info.Mode()&(fs.ModeCharDevice|fs.ModeSocket) != 0 }

// isShareable reports whether two outputs may go to a file: the null device, or
// the terminal that shows the messages as well.
func isShareable(info fs.FileInfo) bool {
	null, _ := os.Stat(os.DevNull)
	messages, _ := os.Stderr.Stat()
	return SameFile(info, null) || SameFile(info, messages) && term.IsTerminal(int(os.Stderr.Fd()))
}
