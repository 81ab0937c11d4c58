package main

// An archive that comes through a pipe, or from a tape.

import (
	"bytes"
	"io"
	"sync/atomic"

	"github.com/sssc/sssc/archive"
)

// A pipeInput takes the stream out of an archive as it comes, and passes any other
// input on. It may be read on one goroutine, and asked what it saw on another.
type pipeInput struct {
	blocks    *archive.PipeReader
	isArchive atomic.Bool
	isDamaged atomic.Bool // known only once the input has ended
}

func newPipeInput(src io.Reader) *pipeInput { return &pipeInput{blocks: archive.NewPipeReader(src)} }

func (p *pipeInput) Read(buffer []byte) (int, error) {
	n, err := p.blocks.Read(buffer)
	p.isArchive.Store(p.blocks.IsArchive())
	if err == io.EOF {
		p.isDamaged.Store(p.blocks.Damage() != nil)
	}
	return n, err
}

// storeIfArchive copies a pipe to a temporary file if it begins like an archive, which
// can only be checked in several passes. It waits for no more than the first few bytes.
func (in *input) storeIfArchive(files *fileSet) error {
	const enoughToTell = 16
	if in.IsStored() {
		return nil
	}
	head := make([]byte, copyBufferSize)
	n, err := io.ReadAtLeast(in.source, head, enoughToTell)
	if err != nil && err != io.EOF && err != io.ErrUnexpectedEOF {
		return err
	}
	in.source = io.MultiReader(bytes.NewReader(head[:n]), in.source)
	if !looksLikeArchive(head[:n]) {
		return nil
	}
	return in.store(files)
}

// looksLikeArchive reports whether a block begins in some bytes, of at most 128 KiB.
func looksLikeArchive(data []byte) bool {
	section := io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
	found, _ := archive.Recognize([]*io.SectionReader{section}) // Reading memory cannot fail.
	return found
}
