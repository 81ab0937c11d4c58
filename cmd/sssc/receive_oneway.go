package main

// The receiver of files on a wire that has no way back.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"github.com/sssc/sssc/internal/wire/endpoint"
	"io"
	"sync/atomic"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/oneway"
	"github.com/sssc/sssc/transfer"
)

const (
	// A receiver says that its key does not fit once the wire has brought so many bytes,
	// and for so long none of them has opened. The time allows for a passphrase's scrypt.
	strangeBytes = 1 << 10
	strangeTime  = 5 * time.Second
)

func (o *receiveOptions) receiveOneWay(ctx context.Context, key *sssc.Key, folder *transfer.Folder) error {
	wire, err := oneway.OpenInput(ctx, o.wire.address)
	if err != nil {
		return err
	}
	defer wire.Close()
	wire.OnHint(warnOfWire)
	if o.wire.Traits().Listens {
		notef("listening on %s", wire.Address())
	}
	check := &keyCheck{wire: wire, warn: warnOfStrangeBytes}
	defer check.pass()
	// Each run of a sender is a stream of its own, and the pieces of all of them add up.
	stream, err := sssc.NewReader(check, key, &sssc.ReaderOptions{Follow: true})
	if err != nil {
		return err
	}
	pieces := &pieceStream{Reader: stream, ctx: ctx, check: check}
	err = folder.ReceiveOneWay(ctx, pieces, &transfer.ReceiveOptions{Follow: o.follow, Idle: time.Duration(o.idle)})
	name := text.Quote(wire.Address())
	if o.wire.Kind == endpoint.Stdio {
		name = "standard input"
	}
	switch {
	case errors.Is(err, sssc.ErrNoStream):
		return cmp.Or(o.key.explainNoStream(name, err), fmt.Errorf("%s: nothing has come that opens with this key", name))
	case errors.Is(err, transfer.ErrNoTransfer):
		return fmt.Errorf("%s: %w; the other end must be sssc send --one-way", name, err)
	case errors.Is(err, transfer.ErrIncomplete) && ctx.Err() == nil && !wire.FellBehind():
		// A small socket buffer is the one cause at this end that has not been named yet.
		finishWire(wire, errNegative)
	}
	hasEnded := err == nil || errors.Is(err, transfer.ErrIncomplete)
	if hasEnded && !o.follow {
		awaitLastFrame(wire)
	}
	return err
}

// awaitLastFrame lets a sender on TCP end its stream, which would fail if this end had hung up.
func awaitLastFrame(wire *oneway.Input) {
	timeout := time.AfterFunc(goodbyeTime, func() { wire.Close() })
	defer timeout.Stop()
	wire.Finish()
}

// A keyCheck passes on the bytes of a wire, and warns if they do not open. Nothing goes
// back to the sender, so without it a wrong key would look like a quiet wire.
type keyCheck struct {
	wire      io.Reader
	warn      func()
	bytes     int
	hasPassed atomic.Bool
}

func (c *keyCheck) Read(p []byte) (int, error) {
	n, err := c.wire.Read(p)
	if c.bytes < strangeBytes {
		c.bytes += n
		if c.bytes >= strangeBytes {
			time.AfterFunc(strangeTime, c.warnUnlessPassed)
		}
	}
	return n, err
}

func (c *keyCheck) pass() { c.hasPassed.Store(true) }

func (c *keyCheck) warnUnlessPassed() {
	if !c.hasPassed.Load() {
		c.warn()
	}
}

func warnOfStrangeBytes() {
	warnf("bytes arrive, but nothing opens with this key; check that the other end is sssc send --one-way, with a key that fits")
}

// A pieceStream is the plaintext of a one-way wire. Its gaps are no error, since the
// transfer's own parity deals with them.
type pieceStream struct {
	*sssc.Reader
	ctx   context.Context
	check *keyCheck
}

func (s *pieceStream) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	if n > 0 {
		s.check.pass()
	}
	if errors.Is(err, sssc.ErrDamaged) || err != nil && s.ctx.Err() != nil {
		return n, io.EOF
	}
	return n, err
}
