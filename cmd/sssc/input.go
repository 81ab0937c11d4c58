package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/sssc/sssc/internal/wire/media"
)

// copyBufferSize keeps system calls few and the data in the L2 cache.
const copyBufferSize = 128 << 10

// An input is a command's IN: a file, standard input, or a feed such as a
// network wire.
type input struct {
	name   string // for messages
	size   int64  // what was left to read when it was opened, or -1 if that is unknown
	source io.Reader
	closer io.Closer // or nil
	bar    *progress
	bulk   *bulkWatch

	// These are nil for a feed. The system may also have no description of a raw disk.
	file *os.File
	info fs.FileInfo

	// These are set if the size is known.
	disk  media.File // the source
	start int64      // its position when it was opened
}

// newFeed returns an input that is no file.
func newFeed(name string, source io.ReadCloser) *input {
	return &input{name: name, size: -1, source: source, closer: source}
}

// newInput opens a file, or standard input for "-". Commands go through a fileSet.
func newInput(path string) (*input, error) {
	if path == "" {
		return nil, usagef("the input's name is empty; name a file, or - for standard input")
	}
	if path == "-" {
		return inputOf(os.Stdin)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	in, err := inputOf(file)
	if err != nil {
		file.Close()
		return nil, err
	}
	in.closer = file
	return in, nil
}

// inputOf returns an input that leaves its file open.
func inputOf(file *os.File) (*input, error) {
	in := &input{name: fileName(file.Name()), size: -1, source: media.AdaptDisk(file), file: file}
	info, err := file.Stat()
	isStored := media.IsStored(in.source)
	if err != nil && !isStored {
		return nil, err
	}
	if err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s: is a folder; name a file, or pack the folder with tar first", in.name)
	}
	in.info = info
	if disk, ok := in.source.(media.File); ok && isStored {
		in.measure(disk)
	}
	return in, nil
}

// expectTape lets a stream be read back from a tape. It is not for every input, since
// the large reads of a tape would hold up a slow generator of random bytes.
func (in *input) expectTape() {
	if in.file != nil && !in.IsStored() {
		in.source = media.Adapt(in.file)
	}
}

// measure finds the size of a file or a disk. One that cannot seek is read like a feed.
func (in *input) measure(disk media.File) {
	rest, err := media.Rest(disk)
	if err != nil {
		return
	}
	in.disk = disk
	_, in.start, in.size = rest.Outer()
}

// IsStored lets a Reader or a Writer see that the input never waits for a sender.
func (in *input) IsStored() bool { return in.size >= 0 }

// store copies a feed to a temporary file, so that it can be read at any offset.
func (in *input) store(files *fileSet) error {
	if in.IsStored() {
		return nil
	}
	copied := &spool{files: files, name: in.name}
	if err := pump(copied, in); err != nil {
		return err
	}
	in.disk = copied.section()
	in.source = in.disk
	in.size = copied.size
	in.file = nil
	return nil
}

// SyscallConn lets a Reader get at the file itself, to read around a bad sector.
func (in *input) SyscallConn() (syscall.RawConn, error) {
	if in.file == nil {
		return nil, errors.ErrUnsupported
	}
	return in.file.SyscallConn()
}

// randomAccess returns the input as an io.ReaderAt with a Size, or nil if it can
// only be read in order. Reading it does not move the progress bar.
func (in *input) randomAccess() *io.SectionReader {
	if !in.IsStored() {
		return nil
	}
	return io.NewSectionReader(in.disk, in.start, in.size)
}

func (in *input) isTerminal() bool { return in.file != nil && isTerminal(in.file) }

// showProgress shows how far the input has been read, until it is closed. Unless
// --progress asks for it, it stays away when the data itself passes through the
// terminal, and when a live feed only passes through: that has no end to wait for,
// and the bar would garble what the pipeline prints.
func (in *input) showProgress(label string, out *output) {
	sharesTerminal := in.isTerminal() || out.terminal
	hasEnd := in.size >= 0 || out.stored
	switch {
	case sharesTerminal && wantsProgress:
		// A bar would be drawn into the lines of the data.
		in.bar = startProgressLines(label, in.size)
	case wantsProgress, hasEnd && !sharesTerminal:
		in.bar = startProgress(label, in.size, inBytes)
	}
}

func (in *input) Read(p []byte) (int, error) {
	n, err := in.source.Read(p)
	in.bar.add(int64(n))
	in.bulk.add(n)
	return n, err
}

func (in *input) Close() {
	in.bar.stop()
	if in.closer != nil {
		in.closer.Close()
	}
}

// pump copies src to dst, passing on each read at once.
func pump(dst io.Writer, src io.Reader) error {
	_, err := io.CopyBuffer(dst, src, make([]byte, copyBufferSize))
	return err
}
