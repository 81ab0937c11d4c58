package main

// Healing gives back an archive's original, and needs no key.

import (
	"cmp"
	"errors"
	"io"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
	"github.com/sssc/sssc/internal/text"
)

// heal writes an archive's original, or all that there is of it, and says what it did.
func heal(a *archive.Archive, out io.Writer, log *damageLog) (outcome string, err error) {
	report, err := a.Heal(out)
	if err != nil && !errors.Is(err, archive.ErrBeyondRepair) {
		return "", err
	}
	log.addArchive(a, report)
	return "the output is the original archive: " + log.describeHealing(report), err
}

// describeHealing is for an archive that has come back whole.
func (l *damageLog) describeHealing(r archive.Report) string {
	var did string
	if r.BadBlocks > 0 {
		did = text.Counted(r.BadBlocks, "block") + " rebuilt"
	} else {
		did = "no block needed rebuilding"
	}
	if other := r.Noise + r.Foreign - r.BadBlocks*archive.BlockSize; other > 0 {
		did += ", " + text.Counted(other, "other byte") + " of input left out"
	}
	if l.reader == nil {
		return did + "; " + checksumsOnly
	}
	return did + "; " + text.Counted(l.stats().Verified, "byte") + " verified"
}

// noteBeyondRepair takes what has become of the output.
func (j *repairJob) noteBeyondRepair(log *damageLog, written string) {
	notef("%s: the archive is beyond repair: %s", log.name, describeArchiveDamage(log.archives.reports[0]))
	notef("%s; %s", written, j.adviceOnLoss())
}

func (j *repairJob) adviceOnLoss() string {
	command := "sssc decrypt"
	if j.stream != "" {
		command += " --stream " + string(j.stream)
	}
	return "add any other copy or part,\nor get what there is with " + command + ", which takes the same inputs"
}

// authenticate reads an archive's stream, if there is a key, and keeps healing away from
// whatever fails its tags. Healing would otherwise give a wrong block good checksums.
func (j *repairJob) authenticate(a *archive.Archive, log *damageLog) error {
	if j.key.hasNoKey() {
		return nil
	}
	var failures []sssc.Event
	onEvent := func(e sssc.Event) {
		log.add(e)
		failures = appendFailure(failures, e)
	}
	r, err := sssc.NewReader(streamOf(a), j.oldKey, &sssc.ReaderOptions{Stored: true, OnEvent: onEvent})
	if err != nil {
		return err
	}
	_, err = r.WriteTo(log.track(r, io.Discard))
	log.update()
	if err != nil && !errors.Is(err, sssc.ErrDamaged) {
		return err
	}
	for _, e := range failures {
		if err := a.Reject(e.WireOffset, wireLength(e, a.Size(), log.stats())); err != nil {
			return err
		}
	}
	return log.report.Err()
}

// maxFailures bounds the memory for the ranges that have failed their tags.
const maxFailures = 1 << 16

// appendFailure keeps an event that shows bad bytes. When there are too many, the last
// becomes a truncation, which condemns all from there on.
func appendFailure(failures []sssc.Event, e sssc.Event) []sssc.Event {
	if e.Kind != sssc.EventLost && e.Kind != sssc.EventNoise && e.Kind != sssc.EventTruncated {
		return failures
	}
	if len(failures) == maxFailures {
		failures[maxFailures-1].Kind = sssc.EventTruncated
		return failures
	}
	return append(failures, e)
}

// wireLength returns how much of a stream of this size an event covers. A loss is
// counted in plaintext, so it is scaled by what the frames add, and rounded up.
func wireLength(e sssc.Event, size int64, s sssc.Stats) int64 {
	const frameOverhead = 104 // at most
	if e.Kind == sssc.EventNoise {
		return e.Length
	}
	if e.Kind == sssc.EventTruncated {
		return max(0, size-e.WireOffset)
	}
	growth := float64(size) / float64(cmp.Or(s.Verified+s.Lost, 1))
	return int64(min(float64(e.Length)*growth, float64(size))) + frameOverhead
}

// explainUnopened words an error from reading an archive's stream.
func (j *repairJob) explainUnopened(a *archive.Archive, log *damageLog, err error) error {
	if errors.Is(err, sssc.ErrNoStream) {
		return log.newClues().whyNoneInArchive(a, log.name, err)
	}
	return err
}
