// Package ledger is what a one-way receiver remembers from one run to the next: which
// transfers it has finished, and how far each run of a sender had got.
package ledger

import (
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/sssc/sssc/transfer/internal/piece"
)

const (
	// MaxFinished is how many finished transfers are remembered.
	MaxFinished = 4096

	// maxRuns is how many runs of senders are.
	maxRuns = 256

	version        = 1
	headLength     = 1 + 4 + 2 // the version, the heartbeat and the number of runs
	runLength      = 8 + 4
	finishedLength = len(piece.ID{}) + 1
)

// A Ledger forgets the oldest of each kind first. Its zero value is an empty one.
type Ledger struct {
	// Heartbeat is the period that a sender has last promised, or 0.
	Heartbeat time.Duration

	runs     []run
	finished []piece.ID
	isFlawed map[piece.ID]bool // for each of finished
}

type run struct {
	id     uint64
	latest uint32 // the highest number that was seen, or reported as missing
}

// Finish notes that a transfer is over. It is flawed if some file of it can never arrive.
func (l *Ledger) Finish(id piece.ID, isFlawed bool) {
	if l.isFlawed == nil {
		l.isFlawed = make(map[piece.ID]bool)
	}
	if _, isKnown := l.isFlawed[id]; !isKnown {
		l.finished = append(l.finished, id)
	}
	l.isFlawed[id] = isFlawed
	if len(l.finished) > MaxFinished {
		delete(l.isFlawed, l.finished[0])
		l.finished = slices.Delete(l.finished, 0, 1)
	}
}

// Finished says what Finish was told of a transfer.
func (l *Ledger) Finished(id piece.ID) (isFinished, isFlawed bool) {
	isFlawed, isFinished = l.isFlawed[id]
	return isFinished, isFlawed
}

// Latest returns the highest number that Advance was given for a run.
func (l *Ledger) Latest(runID uint64) (number uint32, isKnown bool) {
	for _, r := range slices.Backward(l.runs) {
		if r.id == runID {
			return r.latest, true
		}
	}
	return 0, false
}

// Advance notes that a run's transfers are accounted for up to a number.
func (l *Ledger) Advance(runID uint64, number uint32) {
	l.runs = slices.DeleteFunc(l.runs, func(r run) bool { return r.id == runID })
	l.runs = append(l.runs, run{runID, number})
	if len(l.runs) > maxRuns {
		l.runs = slices.Delete(l.runs, 0, 1)
	}
}

// Encode returns the ledger's file.
func (l *Ledger) Encode() []byte {
	b := []byte{version}
	b = binary.BigEndian.AppendUint32(b, uint32(l.Heartbeat.Milliseconds()))
	b = binary.BigEndian.AppendUint16(b, uint16(len(l.runs)))
	for _, r := range l.runs {
		b = binary.BigEndian.AppendUint64(b, r.id)
		b = binary.BigEndian.AppendUint32(b, r.latest)
	}
	for _, id := range l.finished {
		flaw := byte(0)
		if l.isFlawed[id] {
			flaw = 1
		}
		b = append(b, id[:]...)
		b = append(b, flaw)
	}
	return b
}

var errDamaged = errors.New("it is damaged, or of a later version")

// Decode reads a ledger's file.
func Decode(b []byte) (*Ledger, error) {
	if len(b) < headLength || b[0] != version {
		return nil, errDamaged
	}
	l := &Ledger{Heartbeat: time.Duration(binary.BigEndian.Uint32(b[1:])) * time.Millisecond}
	runsEnd := headLength + runLength*int(binary.BigEndian.Uint16(b[5:]))
	if len(b) < runsEnd || (len(b)-runsEnd)%finishedLength != 0 {
		return nil, errDamaged
	}
	for r := range slices.Chunk(b[headLength:runsEnd], runLength) {
		l.Advance(binary.BigEndian.Uint64(r), binary.BigEndian.Uint32(r[8:]))
	}
	for f := range slices.Chunk(b[runsEnd:], finishedLength) {
		l.Finish(piece.ID(f), f[finishedLength-1] != 0)
	}
	return l, nil
}
