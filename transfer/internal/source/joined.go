package source

import (
	"crypto/sha256"
	"hash"
	"sort"

	"github.com/sssc/sssc/transfer/internal/manifest"
)

// An ItemError says which item could not be read as it was listed.
type ItemError struct {
	Item *Item
	Err  error
}

func (e *ItemError) Error() string { return e.Item.Name + ": " + e.Err.Error() }

func (e *ItemError) Unwrap() error { return e.Err }

// A Joined reads the files of a list as if they lay end to end, with zeros after the
// last. Its errors are of the type *ItemError. It keeps one file open.
type Joined struct {
	files []*Item // those that are not empty
	ends  []int64
	open  *File

	// These belong to Next.
	offset int64
	hash   hash.Hash
}

// Join returns a reader of the files among the items.
func Join(items []*Item) *Joined {
	j := &Joined{hash: sha256.New()}
	end := int64(0)
	for _, item := range items {
		if item.Kind == manifest.File && item.Size > 0 {
			end += item.Size
			j.files = append(j.files, item)
			j.ends = append(j.ends, end)
		}
	}
	return j
}

// indexAt returns the index of the file at an offset, which past the last is len(j.files).
func (j *Joined) indexAt(offset int64) int {
	return sort.Search(len(j.ends), func(i int) bool { return j.ends[i] > offset })
}

// NameAt returns the name of the file at an offset, or "".
func (j *Joined) NameAt(offset int64) string {
	if i := j.indexAt(offset); i < len(j.files) {
		return j.files[i].Name
	}
	return ""
}

// Fill fills p from any offset.
func (j *Joined) Fill(p []byte, offset int64) error {
	return j.fill(p, offset, false)
}

// Next fills p with the bytes after those of the last Next. It also checks each file's
// hash, which catches a change that has kept the size and the time.
func (j *Joined) Next(p []byte) error {
	offset := j.offset
	j.offset += int64(len(p))
	return j.fill(p, offset, true)
}

func (j *Joined) fill(p []byte, offset int64, checksHash bool) error {
	for i := j.indexAt(offset); i < len(j.files) && len(p) > 0; i++ {
		item := j.files[i]
		part := p[:min(int64(len(p)), j.ends[i]-offset)]
		if err := j.fillFrom(item, part, offset-(j.ends[i]-item.Size)); err != nil {
			return &ItemError{item, err}
		}
		p = p[len(part):]
		offset += int64(len(part))
		if !checksHash {
			continue
		}
		j.hash.Write(part)
		if offset < j.ends[i] {
			continue
		}
		if [sha256.Size]byte(j.hash.Sum(nil)) != item.Sum {
			return &ItemError{item, ErrChanged}
		}
		j.hash.Reset()
	}
	clear(p)
	return nil
}

func (j *Joined) fillFrom(item *Item, p []byte, offset int64) error {
	if j.open == nil || j.open.item != item {
		j.Close()
		file, err := item.Open()
		if err != nil {
			return err
		}
		j.open = file
	}
	return j.open.Fill(p, offset)
}

// Close closes the file that is open.
func (j *Joined) Close() {
	if j.open != nil {
		j.open.Close()
		j.open = nil
	}
}
