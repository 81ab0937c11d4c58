// Package manifest is the list of a transfer: its files and folders, with their
// sizes, modes, times and hashes. docs/reference/transfer-format.md defines the encoding.
//
// A decoded list is well formed, but its names are still the sender's word.
// Package folder decides which of them are safe to use.
package manifest

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"time"
)

// The limits of one list.
const (
	MaxFiles   = 100_000 // with the entries that are not sent
	MaxFolders = 100_000
	MaxName    = 4096     // bytes in a name, with its folders
	MaxLength  = 24 << 20 // bytes in the encoded list
)

// A Kind says what an entry stands for.
type Kind byte

const (
	File   Kind = 1
	Folder Kind = 2

	// Unsent is something that the sender was asked for and could not send. It is
	// listed so that the receiver does not take the transfer for whole.
	Unsent Kind = 3
)

// An Entry is one file or folder.
type Entry struct {
	Kind    Kind
	Name    string      // with a slash between its parts
	Mode    fs.FileMode // the nine permission bits
	ModTime time.Time
	Size    int64             // of a File
	Sum     [sha256.Size]byte // of a File
}

// Append adds the entry's encoding to a list.
func (e Entry) Append(list []byte) []byte {
	list = append(list, byte(e.Kind))
	list = binary.BigEndian.AppendUint16(list, uint16(len(e.Name)))
	list = append(list, e.Name...)
	if e.Kind == Unsent {
		return list
	}
	list = binary.BigEndian.AppendUint16(list, uint16(e.Mode.Perm()))
	list = binary.BigEndian.AppendUint64(list, uint64(e.ModTime.Unix()))
	list = binary.BigEndian.AppendUint32(list, uint32(e.ModTime.Nanosecond()))
	if e.Kind == Folder {
		return list
	}
	list = binary.BigEndian.AppendUint64(list, uint64(e.Size))
	return append(list, e.Sum[:]...)
}

// The lengths of an entry's parts.
const (
	headLength       = 1 + 2     // the kind, and the length of the name
	attributesLength = 2 + 8 + 4 // the mode and the time
	contentsLength   = 8 + sha256.Size
)

// length returns the length of the encoding of an entry.
func length(kind Kind, nameLength int) int {
	switch kind {
	case File:
		return headLength + nameLength + attributesLength + contentsLength
	case Folder:
		return headLength + nameLength + attributesLength
	}
	return headLength + nameLength
}

// A Tally holds a growing list to the limits. Its zero value is an empty list.
type Tally struct {
	files, folders, length int
}

// Add counts an entry, and says if that takes the list past a limit.
func (t *Tally) Add(e Entry) error {
	if e.Kind == Folder {
		t.folders++
	} else {
		t.files++
	}
	t.length += length(e.Kind, len(e.Name))
	switch {
	case len(e.Name) > MaxName:
		return fmt.Errorf("a name of %d bytes is longer than the limit of 4,096", len(e.Name))
	case t.files > MaxFiles:
		return errors.New("a transfer holds at most 100,000 files")
	case t.folders > MaxFolders:
		return errors.New("a transfer holds at most 100,000 folders")
	case t.length > MaxLength:
		return errors.New("a transfer's list of names takes at most 24 MiB")
	}
	return nil
}

var errCutOff = errors.New("the list ends inside an entry")

// Decode reads a whole list.
func Decode(list []byte) ([]Entry, error) {
	var entries []Entry
	var tally Tally
	for len(list) > 0 {
		e, err := decodeEntry(list)
		if err != nil {
			return nil, err
		}
		if err := tally.Add(e); err != nil {
			return nil, err
		}
		entries = append(entries, e)
		list = list[length(e.Kind, len(e.Name)):]
	}
	return entries, nil
}

func decodeEntry(list []byte) (Entry, error) {
	if len(list) < headLength {
		return Entry{}, errCutOff
	}
	e := Entry{Kind: Kind(list[0])}
	if e.Kind < File || e.Kind > Unsent {
		return Entry{}, fmt.Errorf("the list has an entry of the unknown kind %d", e.Kind)
	}
	nameLength := int(binary.BigEndian.Uint16(list[1:]))
	if len(list) < length(e.Kind, nameLength) {
		return Entry{}, errCutOff
	}
	e.Name = string(list[headLength : headLength+nameLength])
	if e.Kind == Unsent {
		return e, nil
	}

	attributes := list[headLength+nameLength:]
	// Dropping all but the permissions is what keeps out setuid and setgid.
	e.Mode = fs.FileMode(binary.BigEndian.Uint16(attributes)).Perm()
	seconds := int64(binary.BigEndian.Uint64(attributes[2:]))
	nanoseconds := binary.BigEndian.Uint32(attributes[10:])
	if nanoseconds >= 1e9 {
		return Entry{}, errors.New("the list has a time with too many nanoseconds")
	}
	e.ModTime = time.Unix(seconds, int64(nanoseconds))
	if e.Kind == Folder {
		return e, nil
	}

	contents := attributes[attributesLength:]
	size := binary.BigEndian.Uint64(contents)
	if size > math.MaxInt64 {
		return Entry{}, errors.New("the list has a file of 2^63 bytes or more")
	}
	e.Size = int64(size)
	copy(e.Sum[:], contents[8:])
	return e, nil
}
