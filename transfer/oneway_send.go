package transfer

// How a batch becomes passes of a one-way transfer.

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/sssc/sssc/transfer/internal/manifest"
	"github.com/sssc/sssc/transfer/internal/piece"
	"github.com/sssc/sssc/transfer/internal/source"
)

// Send sends a batch as the next transfer. Nil says only that every file was sent, for
// nothing comes back to say that it arrived.
//
// If a file changes or vanishes, Send stops the pass, and starts another transfer
// without that file. It then returns [ErrIncomplete], as it does for any file left out.
//
// A transfer holds at most 2^27 pieces, with their parity. A larger one is refused before
// any file is read.
func (s *OneWaySender) Send(ctx context.Context, b *Batch) error {
	defer b.observer.progress(Progress{})
	for {
		passes, err := s.sendTransfer(ctx, b)
		if errors.Is(err, piece.ErrTooLarge) && withdrawLoneFile(b, err) {
			continue
		}
		changed, hasChanged := errors.AsType[*source.ItemError](err)
		if err != nil && !hasChanged {
			return err
		}
		if hasChanged {
			changed.Item.Withdraw(changed.Err)
			b.reportWithdrawn()
		}
		// After a whole pass the other files have been sent, and a new transfer would
		// deliver them a second time.
		if passes > 0 {
			break
		}
		withdrawChanged(b)
	}
	if err := s.announce(piece.Sent); err != nil {
		return err
	}
	for index, item := range b.items {
		if item.Kind != manifest.Unsent {
			b.settle(index, outcome{})
		}
	}
	return b.verdict()
}

// withdrawLoneFile withdraws a batch's file if it has only one. A [Watcher] puts a large
// file in a batch of its own, and must carry on after one that is too large to send.
func withdrawLoneFile(b *Batch, reason error) bool {
	var files []*source.Item
	for _, item := range b.items {
		if item.Kind == manifest.File {
			files = append(files, item)
		}
	}
	if len(files) != 1 {
		return false
	}
	files[0].Withdraw(reason)
	b.reportWithdrawn()
	return true
}

// withdrawChanged looks at all the files, so that many changes cost one new transfer.
func withdrawChanged(b *Batch) {
	for _, item := range b.items {
		if item.Kind != manifest.File {
			continue
		}
		if err := item.Check(); err != nil {
			item.Withdraw(err)
		}
	}
	b.reportWithdrawn()
}

// sendTransfer sends the batch as it is now, and returns how many passes were whole.
func (s *OneWaySender) sendTransfer(ctx context.Context, b *Batch) (passes int, err error) {
	// Only this goroutine changes the number, so it needs no lock to read it.
	b.number = int64(s.status.Number) + 1
	t, err := prepare(ctx, b, s.opts)
	if err != nil {
		return 0, err
	}
	defer t.close()
	s.mu.Lock()
	s.status.Number++
	s.status.ID = t.id
	s.status.State = piece.Sending
	s.mu.Unlock()

	progress := Progress{Total: int64(s.opts.Passes) * t.plan.Total() * int64(t.plan.PieceSize)}
	for passes < s.opts.Passes {
		err := s.sendPass(ctx, t, &progress)
		if _, hasChanged := errors.AsType[*source.ItemError](err); hasChanged && passes == 0 {
			return 0, cmp.Or(s.announce(piece.Withdrawn), err)
		}
		if err != nil {
			return passes, err
		}
		passes++
	}
	return passes, nil
}

// maxCatchUp is how much of a slowed pass's lateness is made up by sending faster.
// More would make a burst, of which an outage could take more than was planned for.
const maxCatchUp = 2 * time.Millisecond

func (s *OneWaySender) sendPass(ctx context.Context, t *outgoing, progress *Progress) error {
	pass := t.newPass()
	defer pass.close()
	due := time.Now()
	for index := range t.plan.Order() {
		payload, err := pass.next(index)
		if err != nil {
			return err
		}
		if t.gap > 0 {
			sleep(ctx, time.Until(due))
			earliest := time.Now().Add(-min(maxCatchUp, t.gap/2))
			if due.Before(earliest) {
				due = earliest
			}
			due = due.Add(t.gap)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err := s.writePiece(t, index, payload); err != nil {
			return err
		}
		progress.Done += int64(len(payload))
		progress.Name = pass.name
		t.batch.observer.progress(*progress)
	}
	return nil
}
