package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// copyBufferSize keeps system calls few and the data in the L2 cache.
const copyBufferSize = 128 << 10

// An input is a command's IN: a file, standard input, or a feed such as a
// network wire.
type input struct {
	name   string // for messages
	size   int64  // what was left to read when it was opened, or -1 if that is unknown
	source io.ReadCloser
	bar    *progress
	bulk   *bulkWatch

	// These are nil or zero for a feed.
	file  *os.File
	info  fs.FileInfo
	start int64 // the file's position when it was opened
}

// newFeed returns an input that is no file.
func newFeed(name string, source io.ReadCloser) *input {
	return &input{name: name, size: -1, source: source}
}

// newInput opens a file, or standard input for "-". Commands go through a fileSet.
func newInput(path string) (*input, error) {
	if path == "" {
		return nil, usagef("the input's name is empty; name a file, or - for standard input")
	}
	file := os.Stdin
	var err error
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
	}
	in := &input{name: fileName(file.Name()), size: -1, source: file, file: file}
	if in.info, err = file.Stat(); err == nil && in.info.IsDir() {
		err = fmt.Errorf("%s: is a folder; name a file, or pack the folder with tar first", in.name)
	}
	if err == nil {
		err = in.measure()
	}
	if err != nil {
		in.Close()
		return nil, err
	}
	return in, nil
}

// measure finds the size of a regular file or a block device. It leaves that of
// an empty one unknown, since the kernel's live feeds pose as empty files.
func (in *input) measure() error {
	isBlockDevice := in.info.Mode().Type() == fs.ModeDevice
	if !isBlockDevice && !in.info.Mode().IsRegular() {
		return nil
	}
	in.start, _ = in.file.Seek(0, io.SeekCurrent)
	end := in.info.Size()
	if isBlockDevice {
		if end, _ = in.file.Seek(0, io.SeekEnd); end > 0 {
			if _, err := in.file.Seek(in.start, io.SeekStart); err != nil {
				return err
			}
		}
	}
	if end > 0 {
		in.size = max(0, end-in.start)
	}
	return nil
}

// randomAccess returns the input as an io.ReaderAt with a Size, or nil if it can
// only be read in order. Reading it does not move the progress bar.
func (in *input) randomAccess() *io.SectionReader {
	if in.size < 0 {
		return nil
	}
	return io.NewSectionReader(in.source.(io.ReaderAt), in.start, in.size)
}

func (in *input) isTerminal() bool { return in.file != nil && isTerminal(in.file) }

// showProgress shows how far the input has been read, until it is closed. It
// stays away when the data itself passes through the terminal, and when a live
// feed only passes through: that has no end to wait for, and the bar would
// garble what the pipeline prints.
func (in *input) showProgress(label string, out *output) {
	if !in.isTerminal() && !out.terminal && (in.size >= 0 || out.stored) {
		in.bar = startProgress(label, in.size, inBytes)
	}
}

func (in *input) Read(p []byte) (int, error) {
	n, err := in.source.Read(p)
	in.bar.add(int64(n))
	in.bulk.add(n)
	return n, err
}

// Stat lets a Reader or Writer see that the input is a stored file, which it may
// read ahead in.
func (in *input) Stat() (fs.FileInfo, error) {
	if in.info == nil {
		return nil, errors.ErrUnsupported
	}
	return in.info, nil
}

func (in *input) Close() {
	in.bar.stop()
	if in.file != os.Stdin {
		in.source.Close()
	}
}

// pump copies src to dst, passing on each read at once.
func pump(dst io.Writer, src io.Reader) error {
	_, err := io.CopyBuffer(dst, src, make([]byte, copyBufferSize))
	return err
}
