package folder

import (
	"crypto/sha256"

	"github.com/sssc/sssc/transfer/internal/manifest"
)

// A List keeps the list of an unfinished copy, so that its sender need not repeat it.
// That only saves time, so a List that cannot be written keeps nothing, and does not
// fail. The same goes for the zero value.
type List struct {
	part *Part // or nil
}

// OpenList returns the bytes that an earlier copy left of a list. It removes any other list.
func (f *Folder) OpenList(length int64, sum [sha256.Size]byte) (List, []byte) {
	// No file can have the hidden folder's name, so no file's part is taken for this one.
	entry := manifest.Entry{Name: Hidden, Size: length, Sum: sum}
	f.removeOtherVersions(entry)
	part, err := f.OpenPart(entry)
	if err != nil {
		return List{}, nil
	}
	held := make([]byte, part.length)
	if _, err := part.file.ReadAt(held, 0); err != nil || f.CheckRoom(length-part.length) != nil {
		part.Discard()
		return List{}, nil
	}
	return List{part}, held
}

// removeOtherVersions cannot fail, since a part that stays costs only room.
func (f *Folder) removeOtherVersions(entry manifest.Entry) {
	_, _ = f.Resumable([]manifest.Entry{entry})
}

// Add appends to the list.
func (l *List) Add(data []byte) {
	if l.part == nil {
		return
	}
	if _, err := l.part.Write(data); err != nil {
		l.Discard()
	}
}

// Restart empties the list.
func (l *List) Restart() {
	if l.part != nil && l.part.Restart() != nil {
		l.Discard()
	}
}

// Close keeps the list for a later copy.
func (l *List) Close() {
	if l.part != nil {
		l.part.Close()
		l.part = nil
	}
}

// Discard removes the list.
func (l *List) Discard() {
	if l.part != nil {
		l.part.Discard()
		l.part = nil
	}
}
