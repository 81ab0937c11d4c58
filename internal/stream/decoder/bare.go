package decoder

import (
	"io"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/bare"
	"github.com/sssc/sssc/internal/stream/frame/cfb/tape"
	"github.com/sssc/sssc/internal/stream/source"
	"github.com/sssc/sssc/internal/wire/media"
)

// A bareDecoder checks the IV of a bare stream, and gives out all that follows it.
type bareDecoder struct {
	wire       *source.Wire
	unreadable *media.Log
	suite      *bare.Suite
	tape       *tape.Tape
	at         int64 // the wire before this is dealt with
}

func newBare(input *source.Input, key *keys.Key, idle time.Duration) *bareDecoder {
	suite := bare.NewSuite(key, keys.BareFormat)
	return &bareDecoder{wire: source.NewWire(input, idle), unreadable: input.Unreadable, suite: suite, tape: tape.New(suite.Cipher)}
}

func (d *bareDecoder) Status() Status {
	if d.at == 0 {
		return Status{}
	}
	return Status{Streams: 1}
}

// Progress counts bytes, since a bare stream has no frames.
func (d *bareDecoder) Progress() int64 { return d.at }

func (d *bareDecoder) Decode(out *Outputs, mayWait bool) error {
	d.wire.ReadAhead(d.tape)
	if !d.decodeReady(out) {
		err := d.wire.Fill(d.tape, source.Wait{Never: !mayWait, Progress: d.at}, 0)
		if err != io.EOF {
			return err
		}
		if d.at == 0 {
			err = source.ErrNoStream
		}
		out.addEnd(err)
	}
	reportUnreadable(out, d.unreadable, d.at, true)
	return nil
}

// decodeReady deals with the wire that is on the tape, and reports false if it needs more.
func (d *bareDecoder) decodeReady(out *Outputs) bool {
	for d.tape.Ready() < max(d.at+1, bare.IVSize) {
		if !d.tape.Advance() {
			return false
		}
	}
	if d.at == 0 {
		if !d.suite.IsIV(d.tape.View().Wire(0, bare.IVSize)) {
			out.addEvent(Event{Kind: BadStart})
		}
		d.at = bare.IVSize
		return true
	}
	out.addUnverified(d.tape.View().Plaintext(d.at, d.tape.Ready()), 0)
	d.at = d.tape.Ready()
	d.tape.Release(d.at)
	return true
}
