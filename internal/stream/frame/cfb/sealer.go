package cfb

import (
	"crypto/rand"
	"slices"

	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/stream/frame"
)

// restartFrom is the payload length from which SealAll gives a frame a restart.
// Below it, the 48 bytes would be too large a share of the wire.
const restartFrom = 1024

type sealer struct {
	frame.Sequence
	signer  signer
	stream  *feedback.Stream
	window  [window]byte // the end of the last frame
	chained bool         // whether window is set

	// Scratch space.
	drafts   []draft
	messages [][]byte
	random   []byte
	covered  []byte
}

// A draft is a frame laid out in plaintext at wire[from:to].
type draft struct {
	frame.Header
	from, to int
}

// NewSealer starts a stream at offset 0. Its first frame restarts.
func (c *Codec) NewSealer(id frame.ID) frame.Sealer {
	return &sealer{Sequence: frame.NewSequence(id), signer: c.newSigner(), stream: c.cipher.Encrypter()}
}

func (s *sealer) Seal(wire, payload []byte, flags frame.Flags, binding []byte) (_ []byte, n int, err error) {
	n = s.signer.codec.Fits(payload)
	if n < len(payload) {
		flags &^= frame.Final
	}
	if err := s.Check(n, flags); err != nil {
		return wire, 0, err
	}
	return s.finish(s.draft(wire, payload[:n], flags), binding), n, nil
}

// SealAll gives long frames a restart, so that they are encrypted side by side.
func (s *sealer) SealAll(wire, plaintext []byte, frameSize int, flags frame.Flags, binding []byte) []byte {
	codec := s.signer.codec
	frames := len(plaintext)/frameSize + 1
	wire = slices.Grow(wire, len(plaintext)+frames*codec.WireSize(3, flags|usualFlags(frameSize)))
	for len(plaintext) > 0 {
		n := codec.Fits(plaintext[:min(len(plaintext), frameSize)])
		wire = s.draft(wire, plaintext[:n], flags|usualFlags(n))
		plaintext = plaintext[n:]
		if len(s.drafts) == maxDrafts {
			s.finish(wire, binding)
		}
	}
	return s.finish(wire, binding)
}

// maxDrafts bounds the scratch space. It is a multiple of every lane count.
const maxDrafts = 256

// usualFlags returns the flags that SealAll adds to a frame of this length.
func usualFlags(length int) frame.Flags {
	if length >= restartFrom {
		return frame.Restart
	}
	return 0
}

func (s *sealer) Fork(to frame.Sealer, n int) {
	fork := to.(*sealer)
	fork.Sequence = s.Reserve(n)
	fork.window = s.window
	fork.chained = s.chained
	s.chained = false
}

// Join lets the next frame of s follow on from the fork's last one, provided that
// no frame has been sealed or forked off in between.
func (s *sealer) Join(from frame.Sealer) {
	if fork := from.(*sealer); fork.Position() == s.Position() {
		s.window, s.chained = fork.window, fork.chained
	}
}

func (s *sealer) Unchain() { s.chained = false }

// draft appends a frame in plaintext, with room for its restart and its tag.
func (s *sealer) draft(wire, payload []byte, flags frame.Flags) []byte {
	if !s.chained && len(s.drafts) == 0 {
		flags |= frame.Restart
	}
	codec := s.signer.codec
	h := s.Take(len(payload), flags)

	var zeros [frame.RestartSize]byte
	from := len(wire)
	if flags&frame.Restart != 0 {
		wire = append(wire, zeros[:frame.RestartSize]...)
	}
	wire = append(wire, payload...)
	wire = append(wire, zeros[:codec.padded(len(payload))-len(payload)]...)
	wire = h.Append(append(wire, codec.marker[:]...))
	wire = append(wire, zeros[:frame.TagSize]...)
	s.drafts = append(s.drafts, draft{h, from, len(wire)})
	return wire
}

// finish encrypts and signs the drafts, in place.
func (s *sealer) finish(wire, binding []byte) []byte {
	s.encryptRestarts(wire)
	for _, d := range s.drafts {
		sealed := wire[d.from:d.to]
		if d.Flags&frame.Restart != 0 {
			s.signer.sign(sealed, d.Header, binding)
		} else {
			s.finishChained(sealed, d.Header, binding)
		}
		s.window, s.chained = [window]byte(sealed[len(sealed)-window:]), true
	}
	s.drafts = s.drafts[:0]
	return wire
}

// encryptRestarts encrypts the drafts that depend on no other, across lanes.
func (s *sealer) encryptRestarts(wire []byte) {
	s.messages = s.messages[:0]
	for _, d := range s.drafts {
		if d.Flags&frame.Restart != 0 {
			s.messages = append(s.messages, wire[d.from:d.to-frame.TagSize])
		}
	}
	if len(s.messages) == 0 {
		return
	}
	size := len(s.messages) * frame.RestartSize
	s.random = slices.Grow(s.random[:0], size)[:size]
	rand.Read(s.random)
	for i, message := range s.messages {
		copy(message[:frame.RestartSize], s.random[i*frame.RestartSize:])
	}
	s.stream.EncryptBatch(s.messages)
	clear(s.messages)
}

// finishChained encrypts and signs a frame that follows s.window. The MAC covers the
// window and the frame, and needs them in one slice. The caller may have sent the
// window's bytes already, so the two are put together in scratch space.
func (s *sealer) finishChained(sealed []byte, h frame.Header, binding []byte) {
	s.covered = append(append(s.covered[:0], s.window[:]...), sealed...)
	body := s.covered[window : len(s.covered)-frame.TagSize]
	s.stream.Reset(s.window[:])
	s.stream.XORKeyStream(body, body)
	s.signer.sign(s.covered, h, binding)
	copy(sealed, s.covered[window:])
}
