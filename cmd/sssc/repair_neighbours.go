package main

// Healing in place drops whatever is no part of the archive. So repair first looks
// for an ordinary stream in the same file, as after encrypt >> FILE.

import (
	"errors"
	"fmt"
	"io"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
)

// refuseToDropStream fails if it can see an ordinary stream in the file, which healing
// would cut off or write over. A stream for another key file looks like any other noise.
func (j *repairJob) refuseToDropStream(a *archive.Archive, file *io.SectionReader, log *damageLog) error {
	inFile := a
	if len(j.inputs) > 1 {
		// What else the copies hold is in no danger.
		alone, err := archive.Open([]*io.SectionReader{file}, nil)
		if errors.Is(err, archive.ErrNoArchive) {
			return nil // Healing refuses such a file anyway.
		}
		if err != nil {
			return err
		}
		defer alone.Close()
		if _, err := alone.Check(); err != nil {
			return err
		}
		inFile = alone
	}
	found, err := j.findsStreamBeside(a, inFile, log)
	if err != nil || !found {
		return err
	}
	return fmt.Errorf("%s: an ordinary stream lies beside the archive, so %w; with that stream's key, sssc repair --all -o DIR writes each to a file of its own", log.name, archive.ErrNotInPlace)
}

// findsStreamBeside takes the archive as all of the inputs have it, and as the file alone has it.
// A file that needed no search has no noise: it begins and ends as its archive does.
func (j *repairJob) findsStreamBeside(whole, inFile *archive.Archive, log *damageLog) (bool, error) {
	if !j.key.hasNoKey() {
		beside, err := countStreamsIn(inFile.Noise(), []*archive.Archive{whole}, log)
		if err != nil || beside > 0 {
			return beside > 0, err
		}
	}

	// A stream for recipients or a passphrase shows its wrapped key to anyone.
	inNoise, err := holdsWrappedKey(inFile.Noise())
	if err != nil || !inNoise {
		return false, err
	}
	report, err := inFile.Check()
	if err != nil {
		return false, err
	}
	if report.BadBlocks == 0 {
		return true, nil
	}
	// The wrapped key may be the archive's own, in the remains of a bad block.
	if report.State == archive.BeyondRepair {
		return false, nil
	}
	mayBeOwn, err := holdsWrappedKey(io.NewSectionReader(whole, 0, min(clueReach, whole.Size())))
	return !mayBeOwn, err
}

// holdsWrappedKey reports whether some bytes hold a key that is wrapped for recipients or a passphrase.
func holdsWrappedKey(data io.Reader) (bool, error) {
	// A Probe unwraps nothing, so this function is never called.
	anyone := sssc.NewUnwrappingKey(func([]byte) ([]byte, error) { return nil, sssc.ErrNoStream })
	probe, err := sssc.NewProbe(anyone)
	if err != nil {
		return false, err
	}
	piece := make([]byte, copyBufferSize)
	for {
		n, err := data.Read(piece)
		if probe.Feed(piece[:n]) {
			return true, nil
		}
		if err == io.EOF {
			return false, nil
		}
		if err != nil {
			return false, err
		}
	}
}
