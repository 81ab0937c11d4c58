package main

import (
	"fmt"
	"io"
	"io/fs"
	"os"
)

// copyBufferSize keeps system calls few and the data in the L2 cache.
const copyBufferSize = 128 << 10

// An input is a command's IN: a file, or standard input.
type input struct {
	name string // for messages
	size int64  // what is left to read, or -1 if that is unknown
	file *os.File
	info fs.FileInfo
	bar  *progress
}

// openInput opens args[0], or standard input if there is none or it is "-".
func openInput(args []string) (*input, error) {
	in := &input{file: os.Stdin, size: -1}
	var err error
	if len(args) > 0 && args[0] != "-" {
		if args[0] == "" {
			return nil, usagef("the input's name is empty; name a file, or - for standard input")
		}
		if in.file, err = os.Open(args[0]); err != nil {
			return nil, err
		}
	}
	in.name = fileName(in.file.Name())
	if in.info, err = in.file.Stat(); err != nil {
		in.Close()
		return nil, err
	}
	if in.info.IsDir() {
		in.Close()
		return nil, fmt.Errorf("%s: is a folder; name a file, or pack the folder with tar first", in.name)
	}
	if in.info.Mode().IsRegular() && in.info.Size() > 0 {
		position, _ := in.file.Seek(0, io.SeekCurrent)
		in.size = max(0, in.info.Size()-position)
	}
	return in, nil
}

// checkNotDrainedBy refuses a pipe that one of paths, such as the key file, also
// names. Reading that took all of it, and the input would pass for empty.
func (in *input) checkNotDrainedBy(paths ...string) error {
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeNamedPipe != 0 && os.SameFile(info, in.info) {
			return usagef("%s cannot carry both the data and a key, IV or S-box; name a file for one of them", in.name)
		}
	}
	return nil
}

// showProgress shows how far the input has been read, until it is closed. It
// stays away when the data itself passes through the terminal, and when a live
// feed only passes through: that has no end to wait for, and the bar would
// garble what the pipeline prints.
func (in *input) showProgress(label string, out *output) {
	if !isTerminal(in.file) && !out.terminal && (in.size >= 0 || out.stored) {
		in.bar = startProgress(label, in.size, inBytes)
	}
}

func (in *input) Read(p []byte) (int, error) {
	n, err := in.file.Read(p)
	in.bar.add(int64(n))
	return n, err
}

// Stat lets a Reader or Writer see that the input is a stored file, which it may
// read ahead in.
func (in *input) Stat() (fs.FileInfo, error) { return in.info, nil }

func (in *input) Close() {
	in.bar.stop()
	if in.file != os.Stdin {
		in.file.Close()
	}
}

// pump copies src to dst, passing on each read at once.
func pump(dst io.Writer, src io.Reader) error {
	_, err := io.CopyBuffer(dst, src, make([]byte, copyBufferSize))
	return err
}
