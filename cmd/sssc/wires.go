package main

// The one-way wires of encrypt and decrypt.

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/oneway"
)

// feedLatency is the default for a feed that goes to a wire.
const feedLatency = time.Second

// A wireFlag is the --wire of a one-way command.
type wireFlag struct {
	endpointFlag
	address string // as it was typed, for package oneway
}

func (w *wireFlag) Set(value string) error {
	w.address = value
	return w.endpointFlag.Set(value)
}

func (w *wireFlag) isSet() bool { return w.Kind != "" }

func (o *encryptOptions) checkWire() error {
	switch {
	case !o.wire.isSet() && o.rate != 0:
		return usagef("--rate is the pace of a wire; add --wire ENDPOINT, which is --wire - for standard output")
	case !o.wire.isSet():
		return nil
	case o.given("output"):
		return usagef("--wire and -o both say where the stream goes; leave out one of them")
	case o.armor && o.wire.Traits().Datagrams:
		return usagef("a datagram carries any bytes, and must hold whole frames; leave out --armor")
	}
	if err := oneway.CheckSendAddress(o.wire.address); err != nil {
		return usagef("--wire: %w", err)
	}
	return nil
}

// openWire opens the wire as an output, and fits opts to it.
func (o *encryptOptions) openWire(ctx context.Context, files *fileSet, in *input, opts *sssc.WriterOptions) (*output, error) {
	if o.wire.Kind == endpoint.Stdio {
		if _, err := files.openOutput(destination{ciphertext: !o.armor}); err != nil {
			return nil, err
		}
	}
	sender, err := oneway.OpenOutput(ctx, o.wire.address, int64(math.Ceil(float64(o.rate))))
	if err != nil {
		return nil, err
	}
	if !in.IsStored() && !o.given("latency") {
		opts.Latency = feedLatency
		if opts.Heartbeat != 0 {
			// With parity, the wire must fall quiet for the latency between two heartbeats.
			opts.Latency = min(feedLatency, opts.Heartbeat/2)
		}
	}
	sender.Fit(opts)
	sender.OnHint(warnOfWire)
	switch {
	case o.wire.Kind == endpoint.TCPListen:
		notef("listening on %s", sender.Address())
	case opts.DatagramSize != 0 && o.rate == 0:
		notef("sending at %s, since nothing comes back to say what the wire carries; --rate sets another pace", text.FormatRate(float64(sender.Rate())))
	}
	out := &output{Writer: sender, commit: func() error { return closeWire(sender) }, discard: func() { sender.Close() }}
	files.closers = append(files.closers, out.discard)
	return out, nil
}

func warnOfWire(hint string) { warnf("%s", hint) }

// closeWire ends with a count of the datagrams that did not arrive. A hint has given the cause.
func closeWire(sender *oneway.Output) error {
	err := sender.Close()
	if count := sender.Undelivered(); count > 0 {
		warnf("at least %s did not arrive", text.Counted(count, "datagram"))
	}
	return err
}

func (o *decryptOptions) checkWire(args []string) error {
	if !o.wire.isSet() {
		return nil
	}
	if len(args) > 0 {
		return usagef("--wire and %s both say where the stream comes from; leave out one of them, and name an output with -o", fileName(args[0]))
	}
	if err := oneway.CheckReceiveAddress(o.wire.address); err != nil {
		return usagef("--wire: %w", err)
	}
	return nil
}

// readsFiles reports whether the input is a file or standard input.
func (o *decryptOptions) readsFiles() bool {
	return !o.wire.isSet() || o.wire.Kind == endpoint.Stdio
}

func (o *decryptOptions) openWire(ctx context.Context, files *fileSet) (*input, *oneway.Input, error) {
	receiver, err := oneway.OpenInput(ctx, o.wire.address)
	if err != nil {
		return nil, nil, err
	}
	if o.wire.Traits().Listens {
		notef("listening on %s", receiver.Address())
	}
	receiver.OnHint(warnOfWire)
	in := newFeed(text.Quote(receiver.Address()), receiver)
	files.closers = append(files.closers, in.Close)
	return in, receiver, nil
}

// smallSocketBuffer fills in 80 ms at 100 Mbit/s, or sooner: a busy machine may
// keep the receiver waiting that long.
const smallSocketBuffer = 1 << 20

// finishWire takes how decrypt ended. After a loss it names the causes that lie
// with this machine, and not with the wire.
func finishWire(receiver *oneway.Input, outcome error) {
	if outcome == nil {
		receiver.Finish()
		return
	}
	if !errors.Is(outcome, errNegative) {
		return
	}
	buffer := receiver.SocketBuffer()
	switch {
	case receiver.FellBehind():
		notef("the output did not keep up with the wire; give encrypt a lower --rate, or write to something faster")
	case buffer > 0 && buffer < smallSocketBuffer:
		notef("this system holds only %s of datagrams for a receiver; if the sender was fast, lower its --rate, or on Linux raise net.core.rmem_max",
			text.FormatSize(int64(buffer)))
	}
}
