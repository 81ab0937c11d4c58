package archive

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"
)

// joined is several inputs, read as if they were one, so that a block which was
// cut in two by splitting a file is whole.
type joined struct {
	inputs []*io.SectionReader
	ends   []int64 // the offset at which each input ends
	size   int64
}

func join(inputs []*io.SectionReader) (*joined, error) {
	j := &joined{inputs: slices.Clone(inputs)}
	for i, input := range inputs {
		if input == nil {
			return nil, fmt.Errorf("input %d is nil", i+1)
		}
		// The bound leaves room to compute with offsets without overflow.
		if input.Size() < 0 || input.Size() > math.MaxInt64/4-j.size {
			return nil, fmt.Errorf("input %d claims a size of %d bytes: give its true size", i+1, input.Size())
		}
		j.size += input.Size()
		j.ends = append(j.ends, j.size)
	}
	return j, nil
}

// read fills p from an offset. The range must lie within the inputs.
func (j *joined) read(p []byte, offset int64) error {
	for len(p) > 0 {
		i, _ := slices.BinarySearch(j.ends, offset+1)
		input := j.inputs[i]
		n := min(int64(len(p)), j.ends[i]-offset)
		if err := readFull(input, p[:n], offset-(j.ends[i]-input.Size())); err != nil {
			return fmt.Errorf("input %d: %w", i+1, err)
		}
		p = p[n:]
		offset += n
	}
	return nil
}

// isSeam reports whether an input ends at this offset.
func (j *joined) isSeam(offset int64) bool {
	_, found := slices.BinarySearch(j.ends, offset)
	return found
}

// startOf returns the offset at which the input that holds a byte begins.
func (j *joined) startOf(offset int64) int64 {
	i, _ := slices.BinarySearch(j.ends, offset+1)
	return j.ends[i] - j.inputs[i].Size()
}

// firstSize returns the size of the first input. There must be one.
func (j *joined) firstSize() int64 {
	return j.ends[0]
}

// readFull fills p. It never returns io.EOF, which a caller could take for the
// proper end of the stream.
func readFull(src io.ReaderAt, p []byte, offset int64) error {
	n, err := src.ReadAt(p, offset)
	if n == len(p) {
		return nil
	}
	if err == nil || errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func writeAll(dst io.Writer, p []byte) error {
	n, err := dst.Write(p)
	if err == nil && n < len(p) {
		return io.ErrShortWrite
	}
	return err
}

// eachBlock yields the blocks in a buffer with their indexes, which begin with first.
func eachBlock(first int64, blocks []byte) iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		for i := range int64(len(blocks) / BlockSize) {
			if !yield(first+i, blocksAt(blocks, i, 1)) {
				return
			}
		}
	}
}

// blocksAt returns count blocks of a buffer, after skipping so many.
func blocksAt(blocks []byte, skip, count int64) []byte {
	return blocks[skip*BlockSize : (skip+count)*BlockSize]
}
