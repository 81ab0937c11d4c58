package main

// repair --all: everything on an image goes to a folder.

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
	"github.com/sssc/sssc/internal/text"
)

// An itemRecord is a line of --report that follows the events of one archive or stream.
type itemRecord struct {
	Event  string `json:"event"` // "restored" or "not-restored"
	ID     string `json:"id"`
	File   string `json:"file,omitempty"`
	Reason string `json:"reason,omitempty"`
}

// A notWholeError says why one item is left out. The others are still written.
type notWholeError struct{ reason string }

func (e notWholeError) Error() string { return e.reason }

func (j *repairJob) restoreAll() error {
	if err := makeFolder(j.to.path); err != nil {
		return err
	}
	log, err := j.begin(&output{Writer: io.Discard})
	if err != nil {
		return err
	}
	found, err := j.newSearch().findAll(log)
	if err != nil {
		return log.end(log.summary(), err)
	}
	items := found.items()
	written, err := j.restoreEach(items, log)
	found.store.reportBadSectors(log)
	if err := log.end(log.summary(), err); err != nil {
		return err
	}
	notef("wrote %d of the %d found in %s", written, len(items), log.name)
	if j.key.hasNoKey() && len(found.archives) > 0 {
		notef("%s; ordinary streams are found only with their key", checksumsOnly)
	}
	if found.limit != nil {
		warnf("the search was cut short, so there may be more: %v", found.limit)
	}
	if written < len(items) || found.limit != nil {
		return errNegative
	}
	return nil
}

func makeFolder(path string) error {
	err := os.Mkdir(path, 0o777)
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() {
		return fmt.Errorf("%s: is no folder, and --all writes many files; give -o DIR", fileName(path))
	}
	return err
}

// restoreEach returns how many items it has written. It stops at a failure to read or
// write, and adds each item's totals to the run's log.
func (j *repairJob) restoreEach(items []item, log *damageLog) (written int, err error) {
	for _, next := range items {
		id := next.id()
		record := itemRecord{Event: "restored", ID: hex.EncodeToString(id[:])}
		path := filepath.Join(j.to.path, record.ID+".sssc")
		own := &damageLog{key: log.key, from: log.from, report: log.report, name: record.ID, quiet: true}
		outcome, err := j.restoreInto(path, next, own)
		log.addTotals(own.stats())
		if notWhole, ok := errors.AsType[notWholeError](err); ok {
			record.Event = "not-restored"
			record.Reason = notWhole.reason
			notef("%s is not written: %s", record.ID, record.Reason)
		} else if err != nil {
			return written, err
		} else {
			record.File = path
			written++
			notef("%s: %s", fileName(path), outcome)
		}
		log.report.Add(record)
	}
	return written, nil
}

// restoreInto writes an item to a file, if all of it is there.
func (j *repairJob) restoreInto(path string, next item, log *damageLog) (outcome string, err error) {
	out, err := j.files.openOutput(destination{path: path, force: j.to.force})
	if err != nil {
		return "", err
	}
	defer out.discard()
	if next.archive != nil {
		defer next.archive.Close()
	}
	if next.archive == nil || j.asksForFresh() {
		outcome, err = j.renew(next, out, log)
	} else {
		outcome, err = j.healIfWhole(next.archive, out, log)
	}
	switch {
	case errors.Is(err, sssc.ErrDamaged):
		return "", notWholeError{"some plaintext is missing: " + log.describeLoss(log.stats())}
	case errors.Is(err, archive.ErrBeyondRepair):
		return "", notWholeError{fmt.Sprintf("the archive is beyond repair: %s; --stream %s writes what there is",
			describeArchiveDamage(log.archives.reports[0]), log.name[:8])}
	case errors.Is(err, sssc.ErrNoStream):
		return "", notWholeError{"the key does not open this archive of " + text.Counted(next.archive.Size(), "byte")}
	}
	if err := cmp.Or(err, log.report.Err()); err != nil {
		return "", err
	}
	return outcome, out.commit()
}

// healIfWhole also heals an archive that the key does not open, since that needs none.
func (j *repairJob) healIfWhole(a *archive.Archive, out io.Writer, log *damageLog) (outcome string, err error) {
	err = j.authenticate(a, log)
	isForOthers := errors.Is(err, sssc.ErrNoStream)
	if err != nil && !isForOthers {
		return "", err
	}
	report, err := a.Check()
	if err != nil {
		return "", err
	}
	if report.State != archive.BeyondRepair {
		report, err = a.Heal(out)
	}
	if err != nil && !errors.Is(err, archive.ErrBeyondRepair) {
		return "", err
	}
	log.addArchive(a, report)
	if report.State == archive.BeyondRepair {
		return "", archive.ErrBeyondRepair
	}
	outcome = "the original archive, with " + text.Counted(report.BadBlocks, "block") + " rebuilt"
	if isForOthers {
		outcome += "; the key does not open it, so it is not authenticated"
	}
	return outcome, nil
}
