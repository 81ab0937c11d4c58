package folder

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/sssc/sssc/transfer/internal/manifest"
)

const (
	partSuffix = ".part"

	// maxParts is how many unfinished files are kept for resuming. Each copy that
	// breaks off leaves at most one.
	maxParts = 64

	// roomPeriod is how many bytes a Part takes between two looks at the free space.
	roomPeriod = 16 << 20
)

// ErrWrongHash means that what arrived is not what the list promised.
var ErrWrongHash = errors.New("what arrived does not match the sender's SHA-256")

// A Part is a file in the hidden folder that is not whole yet. It has no buffer,
// so a receiver that is killed loses nothing of what it has written.
type Part struct {
	folder *Folder
	entry  manifest.Entry
	name   string
	file   *os.File
	hash   hash.Hash
	length int64
}

// partName names a part by the file's name and by its contents, so that a source
// which has changed never continues an old part.
func partName(e manifest.Entry) string {
	return fmt.Sprintf("%s-%x%s", partPrefix(e), e.Sum[:16], partSuffix)
}

func partPrefix(e manifest.Entry) string {
	sum := sha256.Sum256([]byte(e.Name))
	return fmt.Sprintf("%x", sum[:16])
}

// OpenPart opens what an earlier copy left of a file, or else an empty Part.
func (f *Folder) OpenPart(e manifest.Entry) (*Part, error) {
	p := &Part{folder: f, entry: e, name: partName(e), hash: sha256.New()}
	// A crash just before its delivery leaves a part with the sender's mode, which may
	// forbid writing. If there is no such part, or this fails, opening it will tell.
	f.State.Chmod(p.name, 0o600)
	var err error
	p.file, err = f.State.OpenFile(p.name, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	p.length, err = io.Copy(p.hash, p.file)
	if err == nil && p.length > e.Size {
		err = p.Restart()
	}
	if err != nil {
		p.Discard()
		return nil, err
	}
	return p, nil
}

// Length returns how many bytes the part has.
func (p *Part) Length() int64 { return p.length }

// Sum returns the SHA-256 of those bytes.
func (p *Part) Sum() [sha256.Size]byte { return [sha256.Size]byte(p.hash.Sum(nil)) }

// Restart empties the part.
func (p *Part) Restart() error {
	if p.length == 0 {
		return nil
	}
	p.hash.Reset()
	p.length = 0
	return p.file.Truncate(0)
}

// Write adds to the part. It fails before the disk is fuller than the Folder allows.
func (p *Part) Write(data []byte) (int, error) {
	end := p.length + int64(len(data))
	if end/roomPeriod != p.length/roomPeriod {
		if err := p.folder.CheckRoom(p.entry.Size - p.length); err != nil {
			return 0, err
		}
	}
	n, err := p.file.WriteAt(data, p.length)
	p.hash.Write(data[:n])
	p.length += int64(n)
	return n, err
}

// Close keeps the part for a later copy to continue, unless it is empty.
func (p *Part) Close() {
	if p.length == 0 {
		p.Discard()
		return
	}
	p.file.Close()
}

// Discard removes the part.
func (p *Part) Discard() {
	p.file.Close()
	p.folder.State.Remove(p.name)
}

// seal checks a part, gives it the sender's mode and time, syncs it and closes it.
func (p *Part) seal() error {
	if p.length != p.entry.Size || p.Sum() != p.entry.Sum {
		return ErrWrongHash
	}
	if err := p.file.Chmod(p.entry.Mode); err != nil && !lacksModes(err) {
		return err
	}
	if err := p.folder.State.Chtimes(p.name, p.entry.ModTime, p.entry.ModTime); err != nil {
		return err
	}
	return errors.Join(p.file.Sync(), p.file.Close())
}

// Resumable returns the indexes of the entries that have a part. It removes the parts
// of other versions of these files, and the oldest of all beyond maxParts.
func (f *Folder) Resumable(entries []manifest.Entry) (map[int]bool, error) {
	parts, err := f.newestParts()
	if err != nil || len(parts) == 0 {
		return nil, err
	}
	resumable := make(map[int]bool)
	stale := make(map[string]bool)
	taken := make(map[string]bool)
	for i, e := range entries {
		for _, name := range parts[partPrefix(e)] {
			if name != partName(e) {
				stale[name] = true
			} else if !taken[name] {
				resumable[i] = true
				taken[name] = true
			}
		}
	}
	for name := range stale {
		if !taken[name] {
			f.State.Remove(name)
		}
	}
	return resumable, nil
}

// newestParts returns the names of the parts that are kept, by their prefix.
func (f *Folder) newestParts() (map[string][]string, error) {
	names, err := f.StateNames()
	if err != nil {
		return nil, err
	}
	var infos []fs.FileInfo
	for _, name := range names {
		if info, err := f.State.Lstat(name); err == nil && strings.HasSuffix(name, partSuffix) {
			infos = append(infos, info)
		}
	}
	slices.SortFunc(infos, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	parts := make(map[string][]string)
	for i, info := range infos {
		if i >= maxParts {
			f.State.Remove(info.Name())
			continue
		}
		prefix, _, _ := strings.Cut(info.Name(), "-")
		parts[prefix] = append(parts[prefix], info.Name())
	}
	return parts, nil
}
