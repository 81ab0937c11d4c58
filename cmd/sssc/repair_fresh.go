package main

// A fresh stream holds the same plaintext under a new id, so it needs the key.

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/text"
)

// renew writes an item's plaintext as a fresh stream or archive, and says what it did.
// If some plaintext is missing, the error matches sssc.ErrDamaged.
func (j *repairJob) renew(old item, out *output, log *damageLog) (outcome string, err error) {
	stream, err := j.streamToRenew(old, log)
	if err != nil {
		return "", err
	}
	key := stream.Key
	if j.newKey != nil {
		key, err = j.newKey()
		if err != nil {
			return "", err
		}
	}
	opts := stream.Options
	opts.Repair = cmp.Or(float64(j.repair), opts.Repair)
	staysArchive := old.archive != nil && !j.armor && !j.given("archive")
	var w streamWriter
	if j.archive || staysArchive {
		w, err = newArchiveWriter(out, key, opts)
	} else {
		if stream.Options.Repair == 0 && opts.FrameSize == sssc.DefaultFrameSize {
			// The parity is new, so the frames are chosen for it as encrypt would.
			opts.FrameSize = 0
			opts.FitLength(stream.Size)
		}
		w, err = newStreamWriter(out, key, opts, j.armor)
	}
	if err != nil {
		return "", err
	}
	defer w.discard()
	if err := rewrite(w, stream, out, log); err != nil {
		return "", err
	}
	return log.describeFresh(w, opts.Repair), nil
}

// streamToRenew returns an item's stream. That of an archive has the archive's share of parity.
func (j *repairJob) streamToRenew(old item, log *damageLog) (*sssc.Gathered, error) {
	if old.archive == nil {
		return old.stream, nil
	}
	streams, err := sssc.Gather([]*io.SectionReader{streamOf(old.archive)}, j.oldKey, nil)
	if errors.Is(err, sssc.ErrNoStream) && j.all {
		return nil, err
	}
	if err != nil {
		return nil, j.explainUnopened(old.archive, log, err)
	}
	if len(streams) > 1 {
		return nil, fmt.Errorf("%s: the archive holds %d streams, and a fresh one would hold one; decrypt --follow reads them all", log.name, len(streams))
	}
	report, err := old.archive.Check()
	if err != nil {
		return nil, err
	}
	log.addArchive(old.archive, report)
	streams[0].Options.Repair = report.Repair
	return streams[0], nil
}

// rewrite fails unless all of the plaintext is there. What cannot be taken back, such
// as a pipe or a disk, gets nothing until a first pass has shown that.
func rewrite(w streamWriter, stream *sssc.Gathered, out *output, log *damageLog) error {
	var err error
	if out.pending {
		err = readGathered(w, stream, log)
	} else {
		err = checkAndWrite(w, stream, log)
	}
	if err != nil {
		return err
	}
	return w.Close()
}

func checkAndWrite(w io.Writer, stream *sssc.Gathered, log *damageLog) error {
	if err := readGathered(io.Discard, stream, log); err != nil {
		return err
	}
	err := readGathered(w, stream, nil)
	if errors.Is(err, sssc.ErrDamaged) {
		return fmt.Errorf("an input has changed or failed since it was checked, so the output is cut short: %v", err)
	}
	return err
}

// describeFresh takes the share of parity that an ordinary stream was given.
func (l *damageLog) describeFresh(w streamWriter, repair float64) string {
	s := l.stats()
	found := "holds all of the plaintext: " + text.Counted(s.Verified, "byte") + " verified"
	if s.Repaired > 0 {
		found += ", " + l.describeRepairs(s)
	}
	if w.archive != nil {
		return "the fresh archive " + found + "; it " + describeNewArchive(w.archive.Report())
	}
	if repair == 0 {
		return "the fresh stream " + found + "; it has no parity, which --repair 10% adds"
	}
	return "the fresh stream " + found + "; it has " + text.FormatShare(repair) + " parity"
}
