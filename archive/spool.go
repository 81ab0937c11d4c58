package archive

import (
	"errors"
	"fmt"
	"io"
	"os"
)

// spoolMemory is how much a spool holds before it moves to a temporary file.
const spoolMemory = 4 << 20

// A spool is scratch storage: memory while it is small, and then a temporary file.
// Only what has been written may be read.
type spool struct {
	dir    string
	memory []byte
	file   *os.File
	named  bool // whether the file still has a name, to be removed when it is closed
}

func (s *spool) WriteAt(p []byte, offset int64) (int, error) {
	end := offset + int64(len(p))
	if s.file == nil && end <= spoolMemory {
		if growth := int(end) - len(s.memory); growth > 0 {
			s.memory = append(s.memory, make([]byte, growth)...)
		}
		return copy(s.memory[offset:], p), nil
	}
	if s.file == nil {
		if err := s.moveToFile(); err != nil {
			return 0, spoolError(err)
		}
	}
	n, err := s.file.WriteAt(p, offset)
	return n, spoolError(err)
}

func (s *spool) moveToFile() error {
	file, err := os.CreateTemp(s.dir, ".sssc-archive-*")
	if err != nil {
		return err
	}
	s.file = file
	// Where an open file can lose its name, not even a kill leaves it behind.
	s.named = os.Remove(file.Name()) != nil
	_, err = file.WriteAt(s.memory, 0)
	s.memory = nil
	return err
}

func (s *spool) ReadAt(p []byte, offset int64) (int, error) {
	if s.file != nil {
		n, err := s.file.ReadAt(p, offset)
		return n, spoolError(err)
	}
	if offset+int64(len(p)) > int64(len(s.memory)) {
		return 0, spoolError(io.ErrUnexpectedEOF)
	}
	return copy(p, s.memory[offset:]), nil
}

// Close drops what the spool holds. It may be called more than once.
func (s *spool) Close() error {
	file := s.file
	s.file = nil
	s.memory = nil
	if file == nil {
		return nil
	}
	err := file.Close()
	if s.named {
		err = errors.Join(err, os.Remove(file.Name()))
	}
	return spoolError(err)
}

func spoolError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the archive's temporary file: %w", err)
}
