package main

// repair -o: one archive or stream goes to one output.

import (
	"errors"
	"os"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
)

func (j *repairJob) restoreOne() error {
	j.to.ciphertext = !j.armor
	out, err := j.files.openOutput(j.to)
	if err != nil {
		return err
	}
	log, err := j.begin(out)
	if err != nil {
		return err
	}
	outcome, err := j.searchAndRestore(out, log)
	if errors.Is(err, sssc.ErrDamaged) {
		return j.endWithoutPlaintext(log)
	}
	if errors.Is(err, archive.ErrBeyondRepair) {
		return j.endBeyondRepair(out, log)
	}
	if err := out.commitWithReport(log.report, log.summary(), err); err != nil {
		return err
	}
	notef("%s", outcome)
	return nil
}

func (j *repairJob) searchAndRestore(out *output, log *damageLog) (outcome string, err error) {
	search := j.newSearch()
	found, err := search.findAll(log)
	if err != nil {
		return "", err
	}
	defer found.store.reportBadSectors(log)
	chosen, err := search.choose(found)
	if err != nil {
		return "", err
	}
	if chosen.archive == nil || j.asksForFresh() {
		return j.renew(chosen, out, log)
	}
	if err := j.authenticate(chosen.archive, log); err != nil {
		return "", j.explainUnopened(chosen.archive, log, err)
	}
	return heal(chosen.archive, out, log)
}

func (j *repairJob) endWithoutPlaintext(log *damageLog) error {
	if err := log.end(log.summary(), nil); err != nil {
		return err
	}
	notef("some plaintext is missing from %s: %s", log.name, log.describeLoss(log.stats()))
	log.noteDiagnosis()
	notef("nothing was written, since a fresh stream would pass for whole; %s", j.adviceOnLoss())
	return errNegative
}

// endBeyondRepair keeps an archive that was mended in part. It cannot pass for whole,
// and it combines with other copies. But it replaces no file, which may be a better copy.
func (j *repairJob) endBeyondRepair(out *output, log *damageLog) error {
	_, err := os.Stat(j.to.path)
	wouldReplace := out.pending && err == nil
	written := "all that could be mended was written"
	if wouldReplace {
		written = "nothing was written, since " + fileName(j.to.path) + " may be a better copy"
		err = log.end(log.summary(), nil)
	} else {
		err = out.commitWithReport(log.report, log.summary(), nil)
	}
	if err != nil {
		return err
	}
	j.noteBeyondRepair(log, written)
	return errNegative
}
