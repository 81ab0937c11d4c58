package media

import "io"

// A Sequential reads a File from front to back, and gives zeros for its bad
// sectors as a Disk does. It uses the File's own Read wherever that works, so the
// File's position moves as its owner expects, and a file that grows is read on.
type Sequential struct {
	file  File
	view  view
	start int64 // the File's position at offset 0 of the Disk
	at    int64 // in the Disk
}

// NewSequential takes a File and a Disk of the section that Rest has returned for
// it. It notes bad blocks in log, which may be nil.
func NewSequential(file File, disk *Disk, log *Log) *Sequential {
	_, start, _ := disk.section.Outer()
	return &Sequential{file: file, view: view{disk, log}, start: start}
}

func (s *Sequential) Read(p []byte) (int, error) {
	length, isSuspect := s.view.disk.stretchAt(s.at, len(p))
	if isSuspect {
		return s.readSuspect(p[:length])
	}
	n, err := s.file.Read(p[:length])
	s.at += int64(n)
	if !s.view.disk.forgives(err, s.at) {
		return n, err
	}
	if n > 0 {
		return n, nil
	}
	return s.Read(p)
}

func (s *Sequential) readSuspect(p []byte) (int, error) {
	n, err := s.view.readBlocks(p, s.at)
	if seekErr := s.moveTo(s.at + int64(n)); seekErr != nil {
		return n, seekErr
	}
	return n, err
}

// Rewind goes back to where the File stood at first.
func (s *Sequential) Rewind() error { return s.moveTo(0) }

func (s *Sequential) moveTo(offset int64) error {
	if _, err := s.file.Seek(s.start+offset, io.SeekStart); err != nil {
		return err
	}
	s.at = offset
	return nil
}
