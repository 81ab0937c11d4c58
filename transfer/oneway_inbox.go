package transfer

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/sssc/sssc/transfer/internal/folder"
	"github.com/sssc/sssc/transfer/internal/ledger"
	"github.com/sssc/sssc/transfer/internal/piece"
	"github.com/sssc/sssc/transfer/internal/spool"
)

const (
	// quietTime is how long a transfer brings no piece before its whole files are
	// delivered and the others named, if no status has said that it is over.
	quietTime = time.Minute

	// maxRefused bounds the memory of transfers that were refused.
	maxRefused = 1024

	ledgerName = "ledger"
)

// An inbox holds the unfinished transfers of a one-way receiver, within its bounds. It
// is for one goroutine, and unpacks one transfer at a time on another.
type inbox struct {
	*Folder
	ctx context.Context

	ledger          *ledger.Ledger
	isLedgerUnsaved bool

	unfinished []*incoming
	meter      meter

	// refused holds the sendings whose pieces are ignored. The next sending of the
	// same transfer has another origin, and is judged afresh.
	refused map[piece.Origin]bool

	busy     *incoming // that is being unpacked, or nil
	unpacked chan *unpacking

	hasFinishedOne bool // of the transfers that this run has had a piece of
	hasLoss        bool // something was missed, refused or given up
}

// An incoming is an unfinished transfer.
type incoming struct {
	*spool.Spool
	origin    piece.Origin // of its latest piece
	lastPiece time.Time
	isHeard   bool // a piece of it has come in this run

	hasNews bool // a piece has come since it was last unpacked
	isDue   bool // it waits to be unpacked

	// What has been reported of it.
	named       []bool // by entry; nil until its list has been read
	lastProblem string
}

func openInbox(ctx context.Context, f *Folder) (*inbox, error) {
	in := &inbox{
		Folder:   f,
		ctx:      ctx,
		ledger:   new(ledger.Ledger),
		refused:  make(map[piece.Origin]bool),
		unpacked: make(chan *unpacking, 1),
	}
	saved, err := f.disk.State.ReadFile(ledgerName)
	if err == nil {
		in.ledger, err = ledger.Decode(saved)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("the list of finished transfers, %s/%s: %w; remove it to start afresh", folder.Hidden, ledgerName, err)
	}
	names, err := f.disk.StateNames()
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		if id, isSpool := spool.IDOf(name); isSpool {
			in.reopen(id, name)
		}
	}
	// A kill during a delivery leaves a part, which this keeps within the bound on those.
	f.disk.Resumable(nil)
	in.startUnpacking()
	return in, nil
}

// reopen takes up a transfer that an earlier run has left.
func (in *inbox) reopen(id piece.ID, name string) {
	if in.isFinished(id) {
		in.disk.State.Remove(name)
		return
	}
	s, changed, err := spool.Open(in.disk.State, id)
	if err != nil {
		in.disk.State.Remove(name)
		in.observer.event(Event{Kind: EventTransferFailed, Reason: err.Error()})
		return
	}
	// That run may have been killed before it had delivered the whole files and named the
	// others. If it was not, to name them at each start would raise the same alarm again.
	t := &incoming{Spool: s, lastPiece: changed, hasNews: !s.IsExamined(), isDue: s.HasEnough()}
	in.unfinished = append(in.unfinished, t)
}

func (in *inbox) isFinished(id piece.ID) bool {
	isFinished, _ := in.ledger.Finished(id)
	return isFinished
}

func (in *inbox) find(id piece.ID) *incoming {
	// Most pieces are of the newest transfer.
	for _, t := range slices.Backward(in.unfinished) {
		if t.ID == id {
			return t
		}
	}
	return nil
}

// add takes a piece, and reports whether it is of a transfer that is not over.
func (in *inbox) add(p piece.Piece, now time.Time) bool {
	if in.refused[p.Origin] {
		return false
	}
	t := in.find(p.ID)
	if t == nil {
		if in.isFinished(p.ID) {
			return false
		}
		admitted, err := in.admit(p)
		if err != nil {
			in.refuse(p.Origin, err)
			return true
		}
		t = admitted
	}
	if p.Shape != t.Plan.Shape || p.Index >= t.Plan.Total() {
		return false
	}
	in.meter.notePiece(t, p.Index, now)
	t.origin = p.Origin
	t.lastPiece = now
	t.isHeard = true
	t.hasNews = true
	hadEnough := t.HasEnough()
	if err := t.Add(p.Index, p.Payload); err != nil {
		in.refuse(p.Origin, err)
		t.isDue = true
	}
	t.isDue = t.isDue || t.HasEnough() && !hadEnough
	return true
}

func (in *inbox) refuse(o piece.Origin, err error) {
	if len(in.refused) >= maxRefused {
		clear(in.refused)
	}
	in.refused[o] = true
	in.hasLoss = true
	in.observer.event(Event{Kind: EventTransferFailed, Transfer: int64(o.Number), Reason: failure(err).reason})
}

// noteIfRepeated is for the first record of a sending, and reports whether its transfer
// was finished before.
func (in *inbox) noteIfRepeated(o piece.Origin) bool {
	isFinished, isFlawed := in.ledger.Finished(o.ID)
	if !isFinished {
		return false
	}
	in.hasFinishedOne = true
	event := Event{Kind: EventTransferRepeated, Transfer: int64(o.Number)}
	if isFlawed {
		in.hasLoss = true
		event.Reason = "some of its files were refused, or not sent"
	}
	in.observer.event(event)
	return true
}

func (t *incoming) number() int64 { return int64(t.origin.Number) }

func (in *inbox) remove(t *incoming) {
	t.Remove()
	in.unfinished = slices.DeleteFunc(in.unfinished, func(other *incoming) bool { return other == t })
	in.endProgress(t)
}

// withdraw drops a transfer whose sender has stopped it, and sends another in its place.
func (in *inbox) withdraw(id piece.ID) {
	if in.busy != nil && in.busy.ID == id {
		in.conclude(<-in.unpacked)
	}
	if t := in.find(id); t != nil {
		in.remove(t)
	}
}

// noteAllSent has a transfer unpacked, since no more of it will come for now.
func (in *inbox) noteAllSent(id piece.ID) {
	if t := in.find(id); t != nil && t.hasNews {
		t.isDue = true
	}
}

func (in *inbox) advance(run uint64, number uint32) {
	in.ledger.Advance(run, number)
	in.isLedgerUnsaved = true
}

// tick saves what a restart will need. A failure costs nothing yet, so the next tick
// tries again, and close reports it.
func (in *inbox) tick(now time.Time) {
	for _, t := range in.unfinished {
		t.Save()
		if t.hasNews && now.Sub(t.lastPiece) >= quietTime {
			t.isDue = true
		}
	}
	in.saveLedger()
}

func (in *inbox) saveLedger() error {
	if !in.isLedgerUnsaved {
		return nil
	}
	err := in.disk.SaveState(ledgerName, in.ledger.Encode())
	in.isLedgerUnsaved = err != nil
	return err
}

// startUnpacking starts on a transfer that is due, unless another is being unpacked.
func (in *inbox) startUnpacking() {
	for _, t := range in.unfinished {
		if t.isDue && in.busy == nil {
			in.unpack(t)
		}
	}
}

// unpack starts an unpacking, which comes back on the channel unpacked.
func (in *inbox) unpack(t *incoming) {
	in.busy = t
	t.isDue = false
	t.hasNews = false
	u := &unpacking{Folder: in.Folder, id: t.ID, plan: t.Plan, number: t.number(), named: t.named}
	u.snapshot, u.err = t.Snapshot()
	go func() {
		if u.err == nil {
			u.run(in.ctx)
		}
		in.unpacked <- u
	}()
}

// conclude takes the results of the unpacking that was under way.
func (in *inbox) conclude(u *unpacking) {
	t := in.busy
	in.busy = nil
	t.named = u.named
	wasStopped := in.ctx.Err() != nil
	if u.err != nil && !wasStopped && u.err.Error() != t.lastProblem {
		t.lastProblem = u.err.Error()
		in.observer.event(Event{Kind: EventTransferFailed, Transfer: t.number(), Reason: failure(u.err).reason})
	}
	if !u.isFinished {
		if u.snapshot != nil {
			t.Merge(u.snapshot)
		}
		if !t.hasNews && !wasStopped {
			// If this fails, the worst is that the next run names the same files.
			t.MarkExamined()
			in.endProgress(t)
		}
		return
	}
	in.hasFinishedOne = in.hasFinishedOne || t.isHeard
	in.hasLoss = in.hasLoss || u.isFlawed
	in.ledger.Finish(t.ID, u.isFlawed)
	in.isLedgerUnsaved = true
	in.saveLedger()
	in.remove(t)
}

// close delivers what it can of each transfer that has brought pieces, and keeps the rest.
func (in *inbox) close() error {
	if in.busy != nil {
		in.conclude(<-in.unpacked)
	}
	for _, t := range slices.Clone(in.unfinished) {
		if (t.isDue || t.hasNews && t.isHeard) && in.ctx.Err() == nil {
			in.unpack(t)
			in.conclude(<-in.unpacked)
		}
	}
	var errs []error
	for _, t := range in.unfinished {
		isReported := slices.Contains(t.named, true) || t.lastProblem != ""
		in.hasLoss = in.hasLoss || t.isHeard || isReported
		if t.isHeard && !isReported {
			in.observer.event(Event{Kind: EventTransferFailed, Transfer: t.number(), Reason: "the receiver was stopped first; it keeps the pieces"})
		}
		errs = append(errs, t.Close())
	}
	return errors.Join(append(errs, in.saveLedger())...)
}
