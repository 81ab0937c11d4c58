package transfer

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"time"

	"github.com/sssc/sssc/transfer/internal/manifest"
	"github.com/sssc/sssc/transfer/internal/piece"
	"github.com/sssc/sssc/transfer/internal/source"
)

const (
	defaultPieceSize = 1024
	defaultRepair    = 0.15

	// statusCopies is how often a change of status is sent, since nothing rebuilds one.
	statusCopies = 3
)

// A Stream carries a one-way transfer, as an sssc.Writer or an oneway.Sender does. It
// may lose any of its bytes, but must change none.
type Stream interface {
	io.Writer
	Flush() error
}

// OneWayOptions are the settings of a OneWaySender. Nil means the defaults. Passes add
// up only if they have the same files, PieceSize and share of parity.
type OneWayOptions struct {
	// PieceSize is a multiple of 64 bytes, up to 4,096. The default, 1,024, fits a
	// datagram under every kind of key.
	PieceSize int

	// Repair is the share of parity, from 0.01 to 2. The default is 0.15. It repairs an
	// outage of up to Repair/(1+Repair) of a pass.
	Repair float64

	// Outage, if set, raises the share of parity, and slows a short transfer, so that
	// one outage of this length is survived. It needs Rate.
	Outage time.Duration

	// Rate is the most bytes a second that the stream takes. The sender does not keep
	// to it: the wire has to.
	Rate float64

	// Passes is how many times each transfer is sent, by default once.
	Passes int

	// Heartbeat, if set, has the sender say this often that it is alive, and which
	// transfer was its latest. It is from 10 ms to 1 h.
	Heartbeat time.Duration
}

// RecordSize returns the length of the sender's Write of a piece. Make that the
// FrameSize of the stream, so that a lost frame costs one piece and not two.
func (o *OneWayOptions) RecordSize() int {
	return o.withDefaults().PieceSize + piece.Overhead
}

func (o *OneWayOptions) withDefaults() OneWayOptions {
	opts := *cmp.Or(o, new(OneWayOptions))
	opts.PieceSize = cmp.Or(opts.PieceSize, defaultPieceSize)
	opts.Repair = cmp.Or(opts.Repair, defaultRepair)
	opts.Passes = cmp.Or(opts.Passes, 1)
	return opts
}

func (o *OneWayOptions) check() error {
	switch {
	case !(o.Repair >= 0.01 && o.Repair <= 2):
		return fmt.Errorf("the share of parity is from 0.01 to 2, and not %v", o.Repair)
	case o.Passes < 0 || o.Outage < 0:
		return errors.New("neither the passes nor the outage can be negative")
	case o.Outage > 0 && (!(o.Rate > 0) || math.IsInf(o.Rate, 0)):
		return errors.New("an outage can be planned for only at a known rate")
	case o.Heartbeat != 0 && (o.Heartbeat < 10*time.Millisecond || o.Heartbeat > time.Hour):
		return fmt.Errorf("the heartbeat is from 10 ms to 1 h, and not %v", o.Heartbeat)
	}
	_, err := piece.NewPlan(piece.Shape{PieceSize: o.PieceSize, Share: 1, ListLength: 1})
	return err
}

// A OneWaySender is one run of a sender on a wire that has no way back. It numbers its
// transfers from 1. It is not safe for concurrent use.
type OneWaySender struct {
	opts OneWayOptions

	stopBeating context.CancelFunc
	beating     sync.WaitGroup

	// mu guards the rest from the goroutine of the heartbeat.
	mu     sync.Mutex
	stream Stream
	status piece.Status
	record []byte
	err    error // the stream's first
}

// NewOneWaySender starts a run on a stream. Close it before the stream.
func NewOneWaySender(stream Stream, opts *OneWayOptions) (*OneWaySender, error) {
	s := &OneWaySender{opts: opts.withDefaults(), stream: stream}
	if err := s.opts.check(); err != nil {
		return nil, fmt.Errorf("transfer: %w", err)
	}
	var run [8]byte
	rand.Read(run[:])
	s.status = piece.Status{State: piece.Sent, Heartbeat: s.opts.Heartbeat}
	s.status.Run = binary.BigEndian.Uint64(run[:])
	ctx, cancel := context.WithCancel(context.Background())
	s.stopBeating = cancel
	if s.opts.Heartbeat > 0 {
		s.beating.Go(func() { s.beat(ctx) })
	}
	return s, nil
}

func (s *OneWaySender) beat(ctx context.Context) {
	for ctx.Err() == nil {
		s.mu.Lock()
		s.writeStatus()
		s.mu.Unlock()
		sleep(ctx, s.opts.Heartbeat)
	}
}

// sleep waits for a time, or less if ctx ends.
func sleep(ctx context.Context, d time.Duration) {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-timer.C:
	}
}

// Err returns the stream's first error, which a heartbeat may have met between two transfers.
func (s *OneWaySender) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// Close stops the heartbeat, and returns what Err does. It does not close the stream.
func (s *OneWaySender) Close() error {
	s.stopBeating()
	s.beating.Wait()
	return s.Err()
}

// Send sends a batch as the next transfer. Nil says only that every file was sent, for
// nothing comes back to say that it arrived.
//
// If a file changes or vanishes, Send stops the pass, and starts another transfer
// without that file. It then returns [ErrIncomplete], as it does for any file left out.
func (s *OneWaySender) Send(ctx context.Context, b *Batch) error {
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
	t, err := prepare(ctx, b, s.opts)
	if err != nil {
		return 0, err
	}
	defer t.close()
	s.mu.Lock()
	s.status.Number++
	s.status.ID = t.id
	s.status.State = piece.Sending
	b.number = int64(s.status.Number)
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
			if earliest := time.Now().Add(-min(maxCatchUp, t.gap/2)); due.Before(earliest) {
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

func (s *OneWaySender) writePiece(t *outgoing, index int64, payload []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := piece.Piece{Origin: s.status.Origin, Shape: t.plan.Shape, Index: index, Payload: payload}
	s.record = p.Append(s.record[:0])
	s.write(t.gap > 0)
	return s.err
}

// announce tells the receiver what has become of the latest transfer.
func (s *OneWaySender) announce(state piece.State) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.status.State = state
	for range statusCopies {
		s.writeStatus()
	}
	return s.err
}

// writeStatus flushes, which also brings the stream's frames back in step with the records.
func (s *OneWaySender) writeStatus() {
	s.record = s.status.Append(s.record[:0])
	s.write(true)
}

func (s *OneWaySender) write(flush bool) {
	if s.err == nil {
		_, s.err = s.stream.Write(s.record)
	}
	if s.err == nil && flush {
		s.err = s.stream.Flush()
	}
}
