package outfile

import (
	"cmp"
	"io"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"
)

// An Output is an open Target. Defer Discard, and call Commit once all is written.
type Output struct {
	io.Writer

	// At most one of these is set.
	InPlace *os.File // takes each write at once
	Pending *File    // does not appear until Commit

	commit  func() error
	discard func()
}

// Commit ends a whole output.
func (o *Output) Commit() error { return o.commit() }

// Discard drops as much of the output as can be dropped. After Commit it does nothing.
func (o *Output) Discard() { o.discard() }

// borrow writes to a standard stream, which stays open.
func borrow(file *os.File) *Output {
	return &Output{Writer: file, InPlace: file, commit: func() error { return nil }, discard: func() {}}
}

// own writes to a file, and closes it in the end.
func own(file *os.File) *Output {
	closeOnce := sync.OnceValue(file.Close)
	commit := func() error {
		// A disk reports a failed write only when it is synced.
		if info, err := file.Stat(); err == nil && info.Mode().Type() == fs.ModeDevice {
			return cmp.Or(Sync(file), closeOnce())
		}
		return closeOnce()
	}
	return &Output{Writer: file, InPlace: file, commit: commit, discard: func() { closeOnce() }}
}

func openInPlace(path string, flags int) (*Output, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|flags, 0o666)
	if err != nil {
		return nil, err
	}
	return own(file), nil
}

// openAtEnd opens a log to add lines to it. A writer that was killed, or whose disk was
// full, may have left half a line. That is ended first, or it would spoil the next one.
func openAtEnd(path string) (*Output, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	if endsInMidLine(path) {
		if _, err := file.WriteString("\n"); err != nil {
			file.Close()
			return nil, err
		}
	}
	return own(file), nil
}

// endsInMidLine reports false of a file that it cannot read.
func endsInMidLine(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	if _, err := file.Seek(-1, io.SeekEnd); err != nil {
		return false
	}
	var last [1]byte
	_, err = io.ReadFull(file, last[:])
	return err == nil && last[0] != '\n'
}

// A lateFIFO is opened by its first Write.
type lateFIFO struct {
	path string
	file atomic.Pointer[os.File]
}

func openLate(path string) *Output {
	f := &lateFIFO{path: path}
	return &Output{Writer: f, commit: f.close, discard: func() { f.close() }}
}

func (f *lateFIFO) Write(p []byte) (int, error) {
	file := f.file.Load()
	if file == nil {
		var err error
		file, err = os.OpenFile(f.path, os.O_WRONLY, 0)
		if err != nil {
			return 0, err
		}
		f.file.Store(file)
	}
	return file.Write(p)
}

func (f *lateFIFO) close() error {
	if file := f.file.Load(); file != nil {
		return file.Close()
	}
	return nil
}
