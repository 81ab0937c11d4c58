// Package gather finds the frames of a stream in any number of files, in any
// order, and gives them out in the stream's own order. The files may be damaged
// copies, the parts of a split file, or the image of a disk.
package gather

import (
	"io"
	"sort"

	"github.com/sssc/sssc/internal/wire/media"
)

// inputs reads the files as one wire, so that parts which come in order need no
// joining. Bad sectors read as zeros.
type inputs struct {
	files  []*io.SectionReader
	starts []int64 // of each file, and last the end

	onUnreadable func(file int, offset, length int64) // or nil
}

func newInputs(files []*io.SectionReader) *inputs {
	in := &inputs{files: files, starts: []int64{0}}
	for _, f := range files {
		in.starts = append(in.starts, in.size()+f.Size())
	}
	return in
}

func (in *inputs) size() int64 { return in.starts[len(in.starts)-1] }

// fileAt returns the index of the file that holds a byte.
func (in *inputs) fileAt(offset int64) int {
	return sort.Search(len(in.files)-1, func(i int) bool { return in.starts[i+1] > offset })
}

func (in *inputs) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		at := offset + int64(n)
		if at >= in.size() {
			return n, io.EOF
		}
		i := in.fileAt(at)
		file := media.ReaderAt{Source: in.files[i], Size: in.files[i].Size(), OnUnreadable: func(offset, length int64) {
			if in.onUnreadable != nil {
				in.onUnreadable(i, offset, length)
			}
		}}
		part := p[n:][:min(int64(len(p)-n), in.starts[i+1]-at)]
		got, err := file.ReadAt(part, at-in.starts[i])
		if n += got; got < len(part) {
			if err == io.EOF { // the file has shrunk
				err = io.ErrUnexpectedEOF
			}
			return n, err
		}
	}
	return n, nil
}

// A stretch is the bytes [from, to) of the inputs.
type stretch struct{ from, to int64 }

// join returns some stretches, one after another.
func (in *inputs) join(stretches ...stretch) (wire []byte, err error) {
	for _, s := range stretches {
		part := make([]byte, max(min(s.to, in.size())-max(s.from, 0), 0))
		if _, err := in.ReadAt(part, max(s.from, 0)); err != nil {
			return nil, err
		}
		wire = append(wire, part...)
	}
	return wire, nil
}
