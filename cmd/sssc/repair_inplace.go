package main

// repair --in-place: an archive is healed where it lies.

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/sssc/sssc/archive"
	"github.com/sssc/sssc/cmd/sssc/internal/outfile"
)

func (j *repairJob) healInPlace(path string) error {
	in := j.inputs[0]
	if in.info == nil || !in.info.Mode().IsRegular() {
		return notInPlace(in.name, fmt.Errorf("it is not a regular file, so %w", archive.ErrNotInPlace))
	}
	log, err := j.begin(&output{Writer: io.Discard})
	if err != nil {
		return err
	}
	log.name = in.name
	a, err := j.openForHealing(log)
	if err != nil {
		return log.end(log.summary(), err)
	}
	report, err := j.mend(a, path)
	if errors.Is(err, archive.ErrNeedsRewrite) {
		return j.replace(a, path, log)
	}
	isRefused := errors.Is(err, archive.ErrNotInPlace)
	if isRefused && report.State != archive.BeyondRepair {
		return log.end(log.summary(), notInPlace(in.name, err))
	}
	if err != nil && !isRefused && !errors.Is(err, archive.ErrBeyondRepair) {
		return log.end(log.summary(), err)
	}
	log.addArchive(a, report)
	if err := log.end(log.summary(), nil); err != nil {
		return err
	}
	if isRefused {
		notef("%v", notInPlace(in.name, err))
		j.noteBeyondRepair(log, "the file is unchanged")
		return errNegative
	}
	if err != nil {
		j.noteBeyondRepair(log, "all that could be mended was")
		return errNegative
	}
	if report.State == archive.Untouched && len(j.inputs) == 1 {
		notef("%s is untouched: %s", in.name, log.describeHealing(report))
	} else {
		notef("%s is now the original: %s", in.name, log.describeHealing(report))
	}
	return nil
}

func notInPlace(name string, why error) error {
	return fmt.Errorf("%s: %w; write the archive to another file with -o", name, why)
}

// openForHealing returns the archive in the inputs, checked as far as the key allows.
func (j *repairJob) openForHealing(log *damageLog) (*archive.Archive, error) {
	store, err := newStorage(j.files, j.inputs)
	if err != nil {
		return nil, err
	}
	j.files.closers = append(j.files.closers, store.showProgress("repairing"))
	defer store.reportBadSectors(log)
	a, err := store.openArchive()
	if err != nil {
		return nil, err
	}
	if a == nil {
		clues := log.newClues()
		clues.noteStartOf(store.sections[0])
		if clues.isAge {
			return nil, fmt.Errorf("%s: %s", log.name, ageFile)
		}
		return nil, fmt.Errorf("%s: is no archive, and only an archive can be healed in place; for an ordinary stream, give its key and -o FILE", log.name)
	}
	j.files.closers = append(j.files.closers, func() { a.Close() })
	if err := j.authenticate(a, log); err != nil {
		return nil, j.explainUnopened(a, log, err)
	}
	return a, j.refuseToDropStream(a, store.sections[0], log)
}

// mend writes the file's bad blocks. A file that has none need not be writable.
func (j *repairJob) mend(a *archive.Archive, path string) (archive.Report, error) {
	file, openErr := os.OpenFile(path, os.O_RDWR, 0)
	if openErr != nil {
		report, err := a.Check()
		if err == nil && (report.State != archive.Untouched || len(j.inputs) > 1) {
			err = openErr
		}
		return report, err
	}
	defer file.Close() // Healing syncs what it has written, so this can show no new failure.
	info, err := file.Stat()
	if err != nil {
		return archive.Report{}, err
	}
	if !outfile.SameFile(info, j.inputs[0].info) {
		return archive.Report{}, fmt.Errorf("%s: was replaced while it was being read, so nothing was written", fileName(path))
	}
	return a.HealInPlace(file)
}

// replace writes afresh an archive whose blocks have moved. The old file stays until the new one is whole.
func (j *repairJob) replace(a *archive.Archive, path string, log *damageLog) error {
	out, err := j.openReplacement(path)
	if err != nil {
		return log.end(log.summary(), err)
	}
	_, err = heal(a, out, log)
	if errors.Is(err, archive.ErrBeyondRepair) {
		// Blocks have gone bad since the search.
		if err := log.end(log.summary(), nil); err != nil {
			return err
		}
		j.noteBeyondRepair(log, "the file is unchanged")
		return errNegative
	}
	if err == nil {
		// Windows replaces no file that is open.
		j.inputs[0].Close()
	}
	if err := out.commitWithReport(log.report, log.summary(), err); err != nil {
		return err
	}
	notef("%s is now the original, written afresh since its blocks had moved: %s", log.name, log.describeHealing(log.archives.reports[0]))
	return nil
}

// openReplacement opens the one output that may take the place of an input.
func (j *repairJob) openReplacement(path string) (*output, error) {
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, err
	}
	var unguarded fileSet
	out, err := unguarded.openOutput(destination{path: target, force: true})
	j.files.closers = append(j.files.closers, unguarded.close)
	if err == nil && !out.pending {
		return nil, notInPlace(fileName(path), fmt.Errorf("it is also this command's output, so %w", archive.ErrNotInPlace))
	}
	return out, err
}
