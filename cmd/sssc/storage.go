package main

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
	"github.com/sssc/sssc/armor"
	"github.com/sssc/sssc/internal/wire/media"
)

// A storage is a command's inputs, readable at any offset. A bad sector reads as
// zeros, and is tried only once however many passes the command makes.
type storage struct {
	name     string // for messages
	inputs   []*input
	sections []*io.SectionReader
	size     int64 // of them all

	badSectors []*media.Log // one for each input
	bar        atomic.Pointer[progress]
}

// newStorage copies any input that can only be read in order to a temporary file.
func newStorage(files *fileSet, inputs []*input) (*storage, error) {
	s := &storage{name: nameOfInputs(inputs), inputs: inputs}
	for _, in := range inputs {
		if err := in.store(files); err != nil {
			return nil, err
		}
		bad := new(media.Log)
		view := media.NewDisk(in.randomAccess(), true).View(bad)
		s.badSectors = append(s.badSectors, bad)
		s.sections = append(s.sections, io.NewSectionReader(watchedInput{view, s, s.size}, 0, in.size))
		s.size += in.size
	}
	return s, nil
}

func nameOfInputs(inputs []*input) string {
	if len(inputs) == 1 {
		return inputs[0].name
	}
	return fmt.Sprintf("the %d inputs", len(inputs))
}

// nameOfWhole names the inputs in the singular, for a sentence about what they hold together.
func nameOfWhole(inputs []*input) string {
	if len(inputs) == 1 {
		return inputs[0].name
	}
	return fmt.Sprintf("the set of %d inputs", len(inputs))
}

// A watchedInput moves its storage's progress bar to the place that is being read.
type watchedInput struct {
	source  io.ReaderAt
	storage *storage
	start   int64 // the size of the inputs before this one
}

func (w watchedInput) ReadAt(p []byte, offset int64) (int, error) {
	w.storage.bar.Load().set(w.start + offset)
	return w.source.ReadAt(p, offset)
}

// showProgress shows how far each pass over the inputs has come, until stop is called.
func (s *storage) showProgress(label string) (stop func()) {
	bar := startProgress(label, s.size, inBytes)
	s.bar.Store(bar)
	return bar.stop
}

// reportBadSectors gives the log those that have been met since the last call.
func (s *storage) reportBadSectors(log *damageLog) {
	for i, sectors := range s.badSectors {
		for _, bad := range sectors.TakeAll() {
			log.addUnreadable(s.inputs[i].name, int64(bad.From), int64(bad.Len()))
		}
	}
}

// diagnose says of each input how it was spoiled as text, or returns "" if none was.
func (s *storage) diagnose() string {
	var findings []string
	for i, section := range s.sections {
		start := io.LimitReader(fromStart(section), diagnosisReach)
		detection, err := armor.Detect(start, func() armor.Probe { return blindProbe{} })
		if err != nil || detection.Diagnosis() == "" {
			// Without these bytes, only a clue is lost.
			continue
		}
		finding := detection.Diagnosis()
		if len(s.sections) > 1 {
			finding = "in " + s.inputs[i].name + ", " + finding
		}
		findings = append(findings, finding)
	}
	return strings.Join(findings, ";\n")
}

// diagnosisReach is how much of an input package armor looks at for a diagnosis.
const diagnosisReach = 64 << 10

// A blindProbe finds no frame, and so needs no key.
type blindProbe struct{}

func (blindProbe) Feed([]byte) bool { return false }

// openArchive returns the largest archive in the inputs, or nil if there is none.
func (s *storage) openArchive() (*archive.Archive, error) {
	a, err := archive.Open(s.sections, nil)
	if errors.Is(err, archive.ErrNoArchive) {
		return nil, nil
	}
	return a, s.blame(err)
}

// findArchives returns every archive in the inputs. Beside them, it may return
// an error for others that are of a later version.
func (s *storage) findArchives() ([]*archive.Archive, error) {
	archives, err := archive.Find(s.sections, nil)
	if errors.Is(err, archive.ErrNoArchive) {
		return nil, nil
	}
	return archives, s.blame(err)
}

// blame names the inputs in an error that is about what they hold.
func (s *storage) blame(err error) error {
	if errors.Is(err, archive.ErrNewerVersion) || errors.Is(err, archive.ErrLimit) {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	return err
}

// mayHoldArchive reports whether the inputs are worth a search for one. That spares
// an ordinary stream a second pass: it shows no block in any sample, and has a frame
// near its start. The image of a disk may have neither, and still hold a small archive.
func (s *storage) mayHoldArchive(key *sssc.Key) (bool, error) {
	const pieceSize = 32 * archive.BlockSize // so short that Recognize sees all of it

	if len(s.sections) > 1 {
		return true, nil
	}
	if found, err := archive.Recognize(s.sections); found || err != nil {
		return found, err
	}
	probe, err := sssc.NewProbe(key)
	if err != nil {
		return false, err
	}
	piece := make([]byte, min(pieceSize, s.size))
	for offset := int64(0); offset < min(clueReach, s.size); offset += pieceSize {
		n, err := s.sections[0].ReadAt(piece, offset)
		if err != nil && err != io.EOF {
			return false, err
		}
		// A short frame can verify inside a block, so blocks are looked for first.
		if looksLikeArchive(piece[:n]) {
			return true, nil
		}
		if probe.Feed(piece[:n]) {
			return false, nil
		}
	}
	return s.size > clueReach, nil
}
