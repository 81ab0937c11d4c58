package main

// The inputs of repair, which must be binary and readable at any offset.

import (
	"fmt"
	"io"
	"math"
	"os"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/armor"
	"github.com/sssc/sssc/internal/wire/media"
)

// firstLook is how much of an input decides its form, unless no input then gives
// a stream. A disk whose stream lies far in is so read through only once.
const firstLook = 4 << 20

type gathering struct {
	inputs []*input
	files  *fileSet
	log    *damageLog
	search search
	size   int64 // of all inputs
}

func (g *gathering) name() string {
	if len(g.inputs) == 1 {
		return g.inputs[0].name
	}
	return fmt.Sprintf("the %d inputs", len(g.inputs))
}

// findStreams returns those whose ids begin with a prefix.
func (g *gathering) findStreams(prefix []byte) ([]*sssc.Gathered, error) {
	var stored []*io.SectionReader
	isLong := false
	for _, in := range g.inputs {
		section := in.randomAccess()
		if section == nil {
			var err error
			if section, err = g.spool(in.name, in); err != nil {
				return nil, err
			}
		}
		stored = append(stored, section)
		g.size += section.Size()
		isLong = isLong || section.Size() > firstLook
	}
	streams, err := g.gather(stored, firstLook, prefix)
	if err == sssc.ErrNoStream && isLong {
		return g.gather(stored, math.MaxInt64, prefix)
	}
	return streams, err
}

func (g *gathering) gather(stored []*io.SectionReader, look int64, prefix []byte) ([]*sssc.Gathered, error) {
	binary := make([]*io.SectionReader, len(stored))
	var total int64
	for i, section := range stored {
		var err error
		if binary[i], err = g.decode(i, section, look); err != nil {
			return nil, err
		}
		total += binary[i].Size()
	}
	bar := startProgress("searching", total, inBytes)
	defer bar.stop()
	for i, section := range binary {
		binary[i] = io.NewSectionReader(progressReaderAt{section, bar}, 0, section.Size())
	}
	opts := sssc.GatherOptions{IDPrefix: prefix}
	opts.OnUnreadable = func(i int, e sssc.Event) { g.log.addUnreadable(g.inputs[i].name, e.WireOffset, e.Length) }
	return sssc.Gather(binary, g.search.key, &opts)
}

// decode returns an input as it is, unless its first look bytes show it to be text.
func (g *gathering) decode(i int, section *io.SectionReader, look int64) (*io.SectionReader, error) {
	disk := &media.ReaderAt{Source: section, Size: section.Size(), OnUnreadable: func(_, _ int64) {}}
	found, err := g.search.run(io.NewSectionReader(disk, 0, min(look, section.Size())))
	if err == nil && found.Form != armor.Binary && section.Size() > look {
		found, err = g.search.run(io.NewSectionReader(disk, 0, section.Size()))
	}
	if err != nil || found.Form == armor.Binary {
		return section, err
	}
	disk.OnUnreadable = func(offset, length int64) { g.log.addUnreadable(g.inputs[i].name, offset, length) }
	return g.spool(g.inputs[i].name, found.Reader)
}

// spool copies ciphertext to a temporary file, which lasts as long as the command.
func (g *gathering) spool(name string, src io.Reader) (*io.SectionReader, error) {
	failed := func(err error) error {
		return fmt.Errorf("copying %s to a temporary file, in the folder that TMPDIR names: %w", name, err)
	}
	file, err := os.CreateTemp("", "sssc-")
	if err != nil {
		return nil, failed(err)
	}
	// Windows removes only a file that is closed.
	isNamed := os.Remove(file.Name()) != nil
	discard := func() {
		if file.Close(); isNamed {
			os.Remove(file.Name())
		}
	}
	if g.files.closers = append(g.files.closers, discard); isNamed {
		onInterrupt(discard)
	}
	size, err := io.Copy(file, src)
	if err != nil {
		return nil, failed(err)
	}
	return io.NewSectionReader(file, 0, size), nil
}

type progressReaderAt struct {
	source io.ReaderAt
	bar    *progress
}

func (r progressReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.source.ReadAt(p, offset)
	r.bar.add(int64(n))
	return n, err
}
