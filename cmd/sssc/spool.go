package main

import (
	"fmt"
	"io"
	"os"
)

// A spool keeps ciphertext in a temporary file, which lasts as long as the command.
// The file is made by the first Write, since most spools stay empty.
type spool struct {
	files *fileSet
	name  string // of the input that the ciphertext comes from

	file *os.File
	size int64
}

func (s *spool) Write(p []byte) (int, error) {
	if s.file == nil {
		if err := s.create(); err != nil {
			return 0, s.blame(err)
		}
	}
	n, err := s.file.Write(p)
	s.size += int64(n)
	if err != nil {
		return n, s.blame(err)
	}
	return n, nil
}

func (s *spool) blame(err error) error {
	return fmt.Errorf("copying %s to a temporary file, in the folder that TMPDIR names: %w", s.name, err)
}

func (s *spool) create() error {
	file, err := os.CreateTemp("", "sssc-")
	if err != nil {
		return err
	}
	s.file = file
	// Windows removes only a file that is closed. Elsewhere it has no name from here on.
	isNamed := os.Remove(file.Name()) != nil
	discard := func() {
		file.Close()
		if isNamed {
			os.Remove(file.Name())
		}
	}
	s.files.closers = append(s.files.closers, discard)
	if isNamed {
		onInterrupt(discard)
	}
	return nil
}

// section returns all that has been written.
func (s *spool) section() *io.SectionReader { return io.NewSectionReader(s.file, 0, s.size) }
