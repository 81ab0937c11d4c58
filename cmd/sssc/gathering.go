package main

// The inputs of repair, which must be binary and readable at any offset.

import (
	"errors"
	"fmt"
	"io"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/armor"
	"github.com/sssc/sssc/internal/wire/media"
)

// clueReach is how much of each input is looked at again, to say why none holds a stream.
const clueReach = 4 << 20

type gathering struct {
	inputs []*input
	files  *fileSet
	log    *damageLog
	clues  clues

	stored []*io.SectionReader // the inputs, with zeros for bad sectors
	size   int64               // of them all
	limit  error               // why there may be more streams than were found, or nil
}

func (g *gathering) name() string {
	if len(g.inputs) == 1 {
		return g.inputs[0].name
	}
	return fmt.Sprintf("the %d inputs", len(g.inputs))
}

// findStreams returns the streams in the inputs, in any form, whose ids keep accepts.
func (g *gathering) findStreams(keep func(id [16]byte) bool) ([]*sssc.Gathered, error) {
	var fromArmor, fromBase64 []*io.SectionReader
	for _, in := range g.inputs {
		lines, base64, err := g.take(in)
		if err != nil {
			return nil, err
		}
		fromArmor = append(fromArmor, lines)
		fromBase64 = append(fromBase64, base64)
	}
	// The parts of one form stay in their order, so that frames which were cut in two join.
	return g.gather(keep, g.stored, fromArmor, fromBase64)
}

// take reads an input through, and returns what it holds as text. That also finds its
// bad sectors, which are not tried again.
func (g *gathering) take(in *input) (fromArmor, fromBase64 *io.SectionReader, err error) {
	section := in.randomAccess()
	if section == nil {
		copied := &spool{files: g.files, name: in.name}
		if _, err := io.Copy(copied, in); err != nil {
			return nil, nil, err
		}
		section = copied.section()
	}
	var unreadable media.Log
	section = media.NewDisk(section, true).View(&unreadable)
	g.stored = append(g.stored, section)
	g.size += section.Size()

	bar := startProgress("reading", section.Size(), inBytes)
	defer bar.stop()
	lines := &spool{files: g.files, name: in.name}
	base64 := &spool{files: g.files, name: in.name}
	err = armor.Extract(lines, base64, withProgress(section, bar), g.clues.key)
	for _, bad := range unreadable.TakeAll() {
		g.log.addUnreadable(in.name, int64(bad.From), int64(bad.Len()))
	}
	return lines.section(), base64.section(), err
}

func (g *gathering) gather(keep func(id [16]byte) bool, forms ...[]*io.SectionReader) ([]*sssc.Gathered, error) {
	var binary []*io.SectionReader
	var total int64
	for _, sections := range forms {
		for _, section := range sections {
			if section.Size() > 0 {
				binary = append(binary, section)
				total += section.Size()
			}
		}
	}
	bar := startProgress("searching", total, inBytes)
	defer bar.stop()
	for i, section := range binary {
		binary[i] = withProgress(section, bar)
	}
	return sssc.Gather(binary, g.clues.key, &sssc.GatherOptions{Keep: keep, OnLimit: func(reason error) { g.limit = reason }})
}

// whyNoStream takes an error of findStreams that matches sssc.ErrNoStream.
func (g *gathering) whyNoStream(err error) error {
	for _, section := range g.stored {
		_, openErr := g.clues.open(io.NewSectionReader(section, 0, min(clueReach, section.Size())), sssc.ReaderOptions{})
		if openErr != nil && !errors.Is(openErr, sssc.ErrNoStream) {
			return openErr
		}
	}
	return g.clues.whyNoStream(err, g.name(), g.size, false)
}

// withProgress returns the same data, whose reading moves a bar.
func withProgress(section *io.SectionReader, bar *progress) *io.SectionReader {
	return io.NewSectionReader(progressReaderAt{section, bar}, 0, section.Size())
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
