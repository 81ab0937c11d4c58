package transfer

// One run of a one-way sender: its stream, its status and its heartbeat.

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/sssc/sssc/transfer/internal/piece"
)

// statusCopies is how often a change of status is sent, since nothing rebuilds one.
const statusCopies = 3

// A Stream carries a one-way transfer, as an sssc.Writer or an oneway.Sender does. It
// may lose any of its bytes, but must change none.
type Stream interface {
	io.Writer
	Flush() error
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
