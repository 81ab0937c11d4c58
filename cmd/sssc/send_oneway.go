package main

// The sender of files on a wire that has no way back.

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/oneway"
	"github.com/sssc/sssc/transfer"
)

const (
	// watchHeartbeat is how often a one-way sender with --watch says that it is alive.
	watchHeartbeat = 5 * time.Second

	// serialPieceSize is short, because on a serial line one flipped bit costs a piece.
	serialPieceSize = 256
)

// A oneWaySender is a batchSender that never learns what has arrived.
type oneWaySender struct {
	wire   *oneway.Output
	stream *sssc.Writer
	sender *transfer.OneWaySender

	// alive ends when the wire has failed, or is abandoned.
	alive context.Context
	stop  context.CancelFunc
}

func (o *sendOptions) openOneWay(ctx context.Context, key *sssc.Key) (batchSender, error) {
	alive, stop := context.WithCancel(ctx)
	wire, err := oneway.OpenOutput(alive, o.wire.address, int64(math.Ceil(float64(o.rate))))
	if err != nil {
		stop()
		return nil, err
	}
	wire.OnHint(warnOfWire)
	if o.wire.Kind == endpoint.TCPListen {
		notef("listening on %s", wire.Address())
	}
	if o.wire.Traits().Datagrams && o.rate == 0 {
		notef("sending at %s, since nothing comes back to say what the wire carries; --rate sets another pace", text.FormatRate(float64(wire.Rate())))
	}
	s := &oneWaySender{wire: wire, alive: alive, stop: stop}
	if err := s.begin(key, o.oneWayOptions(wire.Rate())); err != nil {
		stop()
		wire.Close()
		return nil, err
	}
	return s, nil
}

func (o *sendOptions) oneWayOptions(rate int64) *transfer.OneWayOptions {
	opts := &transfer.OneWayOptions{Repair: float64(o.repair), Outage: time.Duration(o.outage), Rate: float64(rate), Passes: o.repeat}
	if o.wire.Kind == endpoint.Serial {
		opts.PieceSize = serialPieceSize
	}
	if o.watch != "" {
		opts.Heartbeat = watchHeartbeat
	}
	return opts
}

func (s *oneWaySender) begin(key *sssc.Key, opts *transfer.OneWayOptions) (err error) {
	// Only a live stream repeats a recipient's envelope by the clock, which a receiver
	// needs if it starts between two transfers.
	framing := sssc.WriterOptions{FrameSize: opts.RecordSize(), Latency: time.Second}
	s.wire.Fit(&framing)
	framing.Lines = false
	s.stream, err = sssc.NewWriter(s.wire, key, &framing)
	if err != nil {
		return err
	}
	s.sender, err = transfer.NewOneWaySender(watchedStream{s.stream, s.stop}, opts)
	return err
}

func (s *oneWaySender) send(ctx context.Context, batch *transfer.Batch) error {
	return s.sender.Send(ctx, batch)
}

// next ends early if a heartbeat finds that the wire is gone.
func (s *oneWaySender) next(_ context.Context, watcher *transfer.Watcher) (*transfer.Batch, error) {
	batch, err := watcher.Next(s.alive)
	if s.alive.Err() != nil {
		return nil, cmp.Or(s.sender.Err(), s.alive.Err())
	}
	return batch, err
}

func (s *oneWaySender) finish(context.Context) error {
	defer s.stop()
	return cmp.Or(s.sender.Close(), s.stream.Close(), closeWire(s.wire))
}

// abandon does not wait for the wire, which on TCP would be until a receiver connects.
func (s *oneWaySender) abandon(ctx context.Context) {
	s.stop()
	s.finish(ctx)
}

// A watchedStream tells when it fails, as it does for a heartbeat on a wire that is gone.
type watchedStream struct {
	*sssc.Writer
	onFailure func()
}

func (s watchedStream) Flush() error {
	err := s.Writer.Flush()
	if err != nil {
		s.onFailure()
	}
	return err
}

func (s watchedStream) Write(p []byte) (int, error) {
	n, err := s.Writer.Write(p)
	if err != nil {
		s.onFailure()
	}
	return n, err
}
