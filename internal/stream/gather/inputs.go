// Package gather finds the frames of a stream in any number of files, in any
// order, and gives them out in the stream's own order. The files may be damaged
// copies, the parts of a split file, or the image of a disk.
package gather

import (
	"io"
	"slices"
	"sort"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/wire/media"
)

// inputs reads the files as one wire, so that parts which come in order need no
// joining. After the last file comes the mirror: the same files in reverse order,
// which does as much for parts that come in reverse. Bad sectors read as zeros.
type inputs struct {
	count      int                 // of the files, without the mirror
	files      []*io.SectionReader // with the mirror
	starts     []int64             // of each of those, and last the end
	unreadable []media.Log         // for each file, without the mirror
}

func newInputs(files []*io.SectionReader) *inputs {
	in := &inputs{count: len(files), starts: []int64{0}, unreadable: make([]media.Log, len(files))}
	for i, file := range files {
		in.files = append(in.files, media.NewDisk(file, true).View(&in.unreadable[i]))
	}
	mirror := slices.Clone(in.files)
	slices.Reverse(mirror)
	in.files = append(in.files, mirror...)
	for i, file := range in.files {
		in.starts = append(in.starts, in.starts[i]+file.Size())
	}
	return in
}

// A stretch is the bytes [from, to) of the inputs.
type stretch struct{ from, to int64 }

func (s stretch) length() int64 { return s.to - s.from }

// within returns the part of s that lies in bounds, which may be empty.
func (s stretch) within(bounds stretch) stretch {
	from := min(max(s.from, bounds.from), bounds.to)
	return stretch{from, max(min(s.to, bounds.to), from)}
}

// asGiven is the files in the caller's order.
func (in *inputs) asGiven() stretch { return stretch{0, in.starts[in.count]} }

// mirror is the files in reverse order.
func (in *inputs) mirror() stretch { return stretch{in.starts[in.count], in.all().to} }

// maxFrameOnWire is the length of the longest frame of any codec.
const maxFrameOnWire = frame.RestartSize + frame.MaxPayload + frame.TrailerSize

// mirrorSeams returns the parts of the mirror that hold every frame which lies in more
// than one file. The rest of it has nothing that the files as given have not.
func (in *inputs) mirrorSeams() []stretch {
	var seams []stretch
	for file := in.count + 1; file < len(in.files); file++ {
		edge := in.starts[file]
		seam := stretch{edge - maxFrameOnWire, edge + maxFrameOnWire}.within(in.mirror())
		if n := len(seams); n > 0 && seams[n-1].to >= seam.from {
			seams[n-1].to = seam.to
		} else {
			seams = append(seams, seam)
		}
	}
	return seams
}

func (in *inputs) all() stretch { return stretch{0, in.starts[len(in.files)]} }

func (in *inputs) file(index int) stretch { return stretch{in.starts[index], in.starts[index+1]} }

// fileAt returns the index of the file that holds a byte.
func (in *inputs) fileAt(offset int64) int {
	return sort.Search(len(in.files)-1, func(i int) bool { return in.starts[i+1] > offset })
}

// A fileSet is some of the files, by their indexes as given.
type fileSet map[int]bool

// addFilesOf adds to a set each file that has a byte of a stretch.
func (in *inputs) addFilesOf(part stretch, set fileSet) {
	if part.length() <= 0 {
		return
	}
	for file := in.fileAt(part.from); file <= in.fileAt(part.to-1); file++ {
		inMirror := len(in.files) - 1 - file
		set[min(file, inMirror)] = true
	}
}

func (in *inputs) ReadAt(p []byte, offset int64) (int, error) {
	for n := 0; n < len(p); {
		at := offset + int64(n)
		if at >= in.all().to {
			return n, io.EOF
		}
		index := in.fileAt(at)
		file := in.file(index)
		part := p[n:][:min(int64(len(p)-n), file.to-at)]
		got, err := in.files[index].ReadAt(part, at-file.from)
		n += got
		if got < len(part) && err == io.EOF {
			// The file has shrunk since it was measured.
			return n, io.ErrUnexpectedEOF
		}
		if got < len(part) {
			return n, err
		}
	}
	return len(p), nil
}

// appendJoined appends some stretches to wire, one after another.
func (in *inputs) appendJoined(wire []byte, stretches []stretch) ([]byte, error) {
	for _, s := range stretches {
		have := len(wire)
		wire = slices.Grow(wire, int(s.length()))[:have+int(s.length())]
		if _, err := in.ReadAt(wire[have:], s.from); err != nil {
			return nil, err
		}
	}
	return wire, nil
}
