package sssc

import (
	"io"
	"slices"
	"time"

	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/stream/bare"
	"github.com/sssc/sssc/internal/stream/frame/cfb/tape"
)

// bareChunk is the most that a bareEncoder encrypts for one Write of its own.
const bareChunk = 64 << 10

// A bareEncoder writes an IV and then ciphertext. It holds nothing back.
type bareEncoder struct {
	dst    io.Writer
	stream *feedback.Stream
	wire   []byte // starts as the IV, which goes out with the first ciphertext
}

func newBareEncoder(dst io.Writer, key *Key) *bareEncoder {
	suite := bare.NewSuite(key.internal(), bareFormat)
	e := &bareEncoder{dst: dst, stream: suite.Encrypter(), wire: suite.NewIV()}
	e.stream.Reset(e.wire)
	return e
}

func (e *bareEncoder) write(p []byte) (n int, err error) {
	for chunk := range slices.Chunk(p, bareChunk) {
		from := len(e.wire)
		e.wire = slices.Grow(e.wire, len(chunk))[:from+len(chunk)]
		e.stream.XORKeyStream(e.wire[from:], chunk)
		if err := e.flush(); err != nil {
			return n, err
		}
		n += len(chunk)
	}
	return n, nil
}

func (e *bareEncoder) flush() error {
	wire := e.wire
	e.wire = e.wire[:0]
	return send(e.dst, wire)
}

func (e *bareEncoder) close() error { return e.flush() }

// A bareDecoder gives out all that follows the first 48 bytes.
type bareDecoder struct {
	*tape.Tape
	suite *bare.Suite
	at    int64 // the wire before this is dealt with
}

func newBareDecoder(key *Key) *bareDecoder {
	suite := bare.NewSuite(key.internal(), bareFormat)
	return &bareDecoder{Tape: tape.New(suite.Cipher), suite: suite}
}

func (d *bareDecoder) decode(out *outputs) bool {
	if d.at == 0 {
		for d.Ready() < bare.IVSize {
			if !d.Advance() {
				return false
			}
		}
		if !d.suite.IsIV(d.View().Wire(0, bare.IVSize)) {
			out.add(output{event: Event{Kind: EventBadStart}})
		}
		d.at = bare.IVSize
		return true
	}
	for d.Ready() <= d.at {
		if !d.Advance() {
			return false
		}
	}
	out.add(output{data: d.View().Plaintext(d.at, d.Ready())})
	d.at = d.Ready()
	d.Release(d.at)
	return true
}

func (d *bareDecoder) progress() (frames, wireOffset int64) { return d.at, d.at }

// A bareDecoder holds nothing back.

func (*bareDecoder) patience() (time.Duration, bool) { return 0, false }
func (*bareDecoder) stopWaiting(*outputs)            {}

func (d *bareDecoder) end(out *outputs) {
	if d.at == 0 {
		out.add(output{err: ErrNoStream})
		return
	}
	out.add(output{err: io.EOF})
}
