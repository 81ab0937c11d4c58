package frame

import (
	"crypto/rand"
	"errors"
	"math"
	"slices"

	"github.com/sssc/sssc/internal/feedback"
)

// restartFrom is the payload length from which SealAll gives a frame a restart.
// Below it, the 48 bytes would be too large a share of the wire.
const restartFrom = 1024

// ErrExhausted means that a stream has no unused position left.
var ErrExhausted = errors.New("the stream has used up its frame numbers: start a new one")

// A Sealer makes the frames of one stream. It is not safe for concurrent use.
//
// Two Sealers must never share an ID, unless Fork made one from the other: two
// tags at one position give the stream's MAC key away.
type Sealer struct {
	signer  signer
	stream  *feedback.Stream
	id      ID
	next    Position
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
	Header
	from, to int
}

// NewSealer starts a stream at offset 0.
func NewSealer(suite *Suite, id ID) *Sealer {
	return &Sealer{signer: signer{suite: suite}, stream: suite.cipher.Encrypter(), id: id}
}

// ID returns the stream's ID.
func (s *Sealer) ID() ID { return s.id }

// Position returns the position that the next frame will get.
func (s *Sealer) Position() Position { return s.next }

// Seal appends one frame to wire, and returns how much of payload it holds.
// That is all of it, unless payload is longer than MaxPayload or contains the
// marker; the frame then lacks the Final flag, and the caller seals the rest.
//
// A frame without Restart can be read only behind the frame sealed before it.
// So set Restart on a datagram's first frame and on a new connection's; the
// stream's first frame gets it anyway.
//
// The tag verifies only for a Scanner that has the same binding, which is not
// sent. It may be nil.
func (s *Sealer) Seal(wire, payload []byte, flags Flags, binding []byte) (_ []byte, n int, err error) {
	n = s.signer.suite.cut(payload[:min(len(payload), MaxPayload)])
	if n < len(payload) {
		flags &^= Final
	}
	if (n == 0 || flags&Control != 0) && s.next.Count == math.MaxUint32 {
		return wire, 0, ErrExhausted
	}
	return s.finish(s.draft(wire, payload[:n], flags), binding), n, nil
}

// SealAll appends plaintext to wire as frames of up to frameSize bytes, with no
// flag but Restart. Long frames restart, and are encrypted side by side.
func (s *Sealer) SealAll(wire, plaintext []byte, frameSize int, binding []byte) []byte {
	frames := len(plaintext)/frameSize + 1
	wire = slices.Grow(wire, len(plaintext)+frames*s.signer.suite.WireSize(3, usualFlags(frameSize)))
	for len(plaintext) > 0 {
		n := s.signer.suite.cut(plaintext[:min(len(plaintext), frameSize)])
		wire = s.draft(wire, plaintext[:n], usualFlags(n))
		plaintext = plaintext[n:]
		if len(s.drafts) == maxDrafts {
			s.finish(wire, binding)
		}
	}
	return s.finish(wire, binding)
}

// maxDrafts bounds the scratch space. It is a multiple of every lane count.
const maxDrafts = 256

func usualFlags(length int) Flags {
	if length >= restartFrom {
		return Restart
	}
	return 0
}

// Fork hands the stream's next n > 0 bytes to another Sealer of the same suite,
// which must seal exactly that many with SealAll and may do so on another
// goroutine. The frame after them restarts, unless Join comes first.
func (s *Sealer) Fork(to *Sealer, n int) {
	to.id, to.next, to.window, to.chained = s.id, s.next, s.window, s.chained
	s.next, s.chained = Position{Offset: s.next.Offset + uint64(n)}, false
}

// Join lets s carry on behind a fork that has finished, if it was the latest.
func (s *Sealer) Join(from *Sealer) {
	if from.next == s.next {
		s.window, s.chained = from.window, from.chained
	}
}

// draft appends a frame in plaintext, with room for its restart and its tag.
func (s *Sealer) draft(wire, payload []byte, flags Flags) []byte {
	if !s.chained && len(s.drafts) == 0 {
		flags |= Restart
	}
	suite := s.signer.suite
	h := Header{Version, flags, len(payload), s.next, s.id}
	s.next = h.Next()

	var zeros [RestartSize]byte
	from := len(wire)
	if flags&Restart != 0 {
		wire = append(wire, zeros[:RestartSize]...)
	}
	wire = append(wire, payload...)
	wire = append(wire, zeros[:suite.padded(len(payload))-len(payload)]...)
	wire = h.append(append(wire, suite.marker[:]...))
	wire = append(wire, zeros[:tagSize]...)
	s.drafts = append(s.drafts, draft{h, from, len(wire)})
	return wire
}

// finish encrypts and signs the drafts, in place.
func (s *Sealer) finish(wire, binding []byte) []byte {
	s.encryptRestarts(wire)
	for _, d := range s.drafts {
		frame := wire[d.from:d.to]
		if d.Flags&Restart != 0 {
			s.signer.sign(frame, d.Header, binding)
		} else {
			s.finishChained(frame, d.Header, binding)
		}
		s.window, s.chained = [window]byte(frame[len(frame)-window:]), true
	}
	s.drafts = s.drafts[:0]
	return wire
}

// encryptRestarts encrypts the drafts that depend on no other, across lanes.
func (s *Sealer) encryptRestarts(wire []byte) {
	s.messages = s.messages[:0]
	for _, d := range s.drafts {
		if d.Flags&Restart != 0 {
			s.messages = append(s.messages, wire[d.from:d.to-tagSize])
		}
	}
	if len(s.messages) == 0 {
		return
	}
	size := len(s.messages) * RestartSize
	s.random = slices.Grow(s.random[:0], size)[:size]
	rand.Read(s.random)
	for i, message := range s.messages {
		copy(message[:RestartSize], s.random[i*RestartSize:])
	}
	s.stream.EncryptBatch(s.messages)
	clear(s.messages)
}

// finishChained encrypts and signs a frame that follows s.window. The MAC wants
// its input in one piece and the window may be on the wire already, so the work
// is done in scratch space.
func (s *Sealer) finishChained(frame []byte, h Header, binding []byte) {
	s.covered = append(append(s.covered[:0], s.window[:]...), frame...)
	body := s.covered[window : len(s.covered)-tagSize]
	s.stream.Reset(s.window[:])
	s.stream.XORKeyStream(body, body)
	s.signer.sign(s.covered, h, binding)
	copy(frame, s.covered[window:])
}
