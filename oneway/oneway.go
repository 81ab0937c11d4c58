// Package oneway sends an encrypted stream over a wire that has no way back, such
// as a data diode, a multicast group, or a radio that only transmits.
//
// Nothing can be asked for again, so give the stream parity
// ([sssc.WriterOptions.Repair]), and for a live feed a latency.
//
// An address is one of these, as for the sssc command's --wire:
//
//	udp://HOST:PORT            to send; also a multicast group
//	udp-listen://HOST:PORT     to receive; with no HOST, on loopback only
//	serial:DEVICE?baud=115200
//	tcp://HOST:PORT or tcp-listen://HOST:PORT
package oneway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/sssc/sssc"
)

var errBare = errors.New("oneway: a bare stream has no frames, and so could not say what a wire has lost")

// A Sender is an [sssc.Writer] on a wire.
type Sender struct {
	stream *sssc.Writer
	wire   *Output
}

// Send opens a wire and starts a stream on it. The end of ctx makes it fail.
//
// The rate is in bytes a second, with the headers of datagrams. With 0 it is
// 50 Mbit/s on UDP, the port's own on a serial line, and unlimited on TCP. Send
// changes the options as [Output.Fit] does.
func Send(ctx context.Context, address string, rate int64, key *sssc.Key, opts *sssc.WriterOptions) (*Sender, error) {
	fitted := *cmp.Or(opts, new(sssc.WriterOptions))
	if fitted.Bare {
		return nil, errBare
	}
	wire, err := OpenOutput(ctx, address, rate)
	if err != nil {
		return nil, fmt.Errorf("oneway: %w", err)
	}
	wire.Fit(&fitted)
	stream, err := sssc.NewWriter(wire, key, &fitted)
	if err != nil {
		wire.Close()
		return nil, err
	}
	return &Sender{stream, wire}, nil
}

// Write is [sssc.Writer.Write], and waits for the wire's pace.
func (s *Sender) Write(p []byte) (int, error) { return s.stream.Write(p) }

// ReadFrom is [sssc.Writer.ReadFrom].
func (s *Sender) ReadFrom(r io.Reader) (int64, error) { return s.stream.ReadFrom(r) }

// Flush is [sssc.Writer.Flush].
func (s *Sender) Flush() error { return s.stream.Flush() }

// Undelivered is [Output.Undelivered].
func (s *Sender) Undelivered() int64 { return s.wire.Undelivered() }

// Close ends the stream, waits until it has left, and closes the wire. If the
// input has failed, end the context first, so that the stream reads as truncated.
// Nil says that all was sent: nothing comes back to say that it arrived.
func (s *Sender) Close() error { return cmp.Or(s.stream.Close(), s.wire.Close()) }

// A Receiver is an [sssc.Reader] on a wire. It keeps reading the wire while its
// caller is busy, for up to 32 MiB.
type Receiver struct {
	stream *sssc.Reader
	wire   *Input
}

// Receive opens a wire, and returns at once. The Receiver ends with the first
// stream that comes, or with the option Follow waits for the next. The end of ctx
// is the end of its input, and so is the option Idle.
func Receive(ctx context.Context, address string, key *sssc.Key, opts *sssc.ReaderOptions) (*Receiver, error) {
	fitted := *cmp.Or(opts, new(sssc.ReaderOptions))
	if fitted.Bare {
		return nil, errBare
	}
	FitReader(&fitted)
	wire, err := OpenInput(ctx, address)
	if err != nil {
		return nil, fmt.Errorf("oneway: %w", err)
	}
	stream, err := sssc.NewReader(wire, key, &fitted)
	if err != nil {
		wire.Close()
		return nil, err
	}
	return &Receiver{stream, wire}, nil
}

// Read is [sssc.Reader.Read]: it ends in [io.EOF] only if all has arrived.
func (r *Receiver) Read(p []byte) (int, error) { return r.stream.Read(p) }

// Stats is [sssc.Reader.Stats].
func (r *Receiver) Stats() sssc.Stats { return r.stream.Stats() }

// Silence is [sssc.Reader.Silence].
func (r *Receiver) Silence() (wait time.Duration, hasHeard bool) { return r.stream.Silence() }

// Address returns the wire's address, with the port that a listener was given.
func (r *Receiver) Address() string { return r.wire.Address() }

// Close closes the wire. It may be called during a Read, which then fails.
func (r *Receiver) Close() error { return r.wire.Close() }
