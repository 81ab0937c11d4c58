package sssc

import (
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
)

// A Probe tells whether some bytes hold a stream, for a program that has to
// choose among several ways to decode its input. It goes by verified frames
// alone, and so is no decryption oracle.
type Probe struct {
	scanner frame.Scanner
	found   bool
}

// NewProbe returns a Probe for the sealed streams of a key. For a key from
// [NewUnwrappingKey] it looks for any wrapped key, and unwraps nothing.
func NewProbe(key *Key) (*Probe, error) {
	var opts frame.ScanOptions
	frames, err := envelope.PublicCodec()
	if key.Kind() == UnwrappingKey {
		opts.MaxPayload = envelope.PieceSize
	} else {
		frames, err = codec.New(key.internal(), keys.SealedFormat)
	}
	if err != nil {
		return nil, err
	}
	return &Probe{scanner: frames.NewScanner(opts)}, nil
}

// Feed takes the next bytes, and reports whether a frame has verified so far.
func (p *Probe) Feed(wire []byte) bool {
	if p.scanner == nil {
		panic("sssc: the zero Probe is no probe: use NewProbe")
	}
	if !p.found {
		p.scanner.Feed(wire)
		_, p.found = p.scanner.Next()
	}
	return p.found
}
