// Package source lists the files that are to be sent, and reads them in a way that
// notices when they change.
package source

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/sssc/sssc/transfer/internal/manifest"
)

// Why an item is not sent.
var (
	ErrChanged  = errors.New("the source has changed since it was listed")
	ErrVanished = errors.New("the source has vanished")
	errLink     = errors.New("symbolic links are not sent")
	errSpecial  = errors.New("devices, pipes and sockets are not sent")
)

// An Item is an entry of a list, with the file on this machine that it stands for.
type Item struct {
	manifest.Entry
	Path string
	Info fs.FileInfo // as it was listed; nil if that failed
	Err  error       // why the entry is Unsent
}

// NewItem returns the item for a file or folder. Its hash is left for [Item.Hash].
func NewItem(path, name string, info fs.FileInfo) *Item {
	item := &Item{Path: path, Info: info}
	item.Entry = manifest.Entry{Name: name, Mode: info.Mode().Perm(), ModTime: info.ModTime()}
	switch {
	case info.IsDir():
		item.Kind = manifest.Folder
	case info.Mode().IsRegular():
		item.Kind = manifest.File
		item.Size = info.Size()
	case info.Mode()&fs.ModeSymlink != 0:
		item.Withdraw(errLink)
	default:
		item.Withdraw(errSpecial)
	}
	return item
}

// Withdraw makes the item one that is not sent.
func (item *Item) Withdraw(reason error) {
	item.Entry = manifest.Entry{Kind: manifest.Unsent, Name: item.Name}
	item.Err = reason
}

// Hash reads a file for its SHA-256, and withdraws it if that fails. It tells
// advance of each number of bytes that it has read.
func (item *Item) Hash(ctx context.Context, buffer []byte, advance func(int64)) error {
	file, err := item.Open()
	if err != nil {
		item.Withdraw(err)
		return nil
	}
	defer file.Close()
	hash := sha256.New()
	for offset := int64(0); offset < item.Size && ctx.Err() == nil; offset += int64(len(buffer)) {
		chunk := buffer[:min(int64(len(buffer)), item.Size-offset)]
		if err := file.Fill(chunk, offset); err != nil {
			item.Withdraw(err)
			return nil
		}
		hash.Write(chunk)
		advance(int64(len(chunk)))
	}
	hash.Sum(item.Sum[:0])
	return ctx.Err()
}

// Check says if the file at the item's path is no longer the one that was listed.
func (item *Item) Check() error {
	return item.compare(os.Stat(item.Path))
}

func (item *Item) compare(now fs.FileInfo, err error) error {
	if err != nil {
		return explain(err)
	}
	if !Unchanged(item.Info, now) {
		return ErrChanged
	}
	return nil
}

// Unchanged reports whether two looks at a path saw one file, with one size and time.
func Unchanged(before, now fs.FileInfo) bool {
	return os.SameFile(before, now) && before.Size() == now.Size() && before.ModTime().Equal(now.ModTime())
}

func explain(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return ErrVanished
	}
	return err
}

// A File is an open Item.
type File struct {
	item *Item
	file *os.File
}

// Open opens the item, if it is still as it was listed.
func (item *Item) Open() (*File, error) {
	// This check comes first, because opening would block if a pipe had taken the file's place.
	if err := item.Check(); err != nil {
		return nil, err
	}
	file, err := os.Open(item.Path)
	if err != nil {
		return nil, explain(err)
	}
	return &File{item, file}, nil
}

// Fill fills p from an offset, and then checks that the file has not changed.
func (f *File) Fill(p []byte, offset int64) error {
	_, err := f.file.ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		return ErrChanged
	}
	if err != nil {
		return err
	}
	return f.item.compare(f.file.Stat())
}

// Close closes the file.
func (f *File) Close() { f.file.Close() }
