package frame

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"

	"github.com/sssc/sssc/internal/frame/cfb/search"
	"github.com/sssc/sssc/internal/keys"
)

const macKeySize = 32

// A Suite is the working keys of one format. It is safe for concurrent use.
type Suite struct {
	cipher *keys.Cipher
	marker [markerSize]byte
	macKey []byte
}

// NewSuite derives the keys of the named format, such as "sealed/1". Frames of
// one format are noise to every other.
func NewSuite(key *keys.Key, format string) *Suite {
	s := &Suite{
		cipher: key.CipherFor(format),
		marker: [markerSize]byte(key.Derive(format, "marker", markerSize)),
		macKey: key.Derive(format, "mac", macKeySize),
	}
	// With the top bit in its first byte alone, no marker overlaps another.
	// With an odd last byte, none ends in the padding.
	for i := range s.marker {
		s.marker[i] &= 0x7f
	}
	s.marker[0] |= 0x80
	s.marker[markerSize-1] |= 1
	return s
}

// WireSize returns the length of a frame with this much payload.
func (s *Suite) WireSize(payload int, flags Flags) int {
	size := s.padded(payload) + TrailerSize
	if flags&Restart != 0 {
		size += RestartSize
	}
	return size
}

func (s *Suite) padded(n int) int {
	if s.cipher.Unit() == 32 {
		return (n + 3) &^ 3
	}
	return n
}

// cut returns how much of payload one frame may hold. A frame ends inside any
// marker, so a reader never has to look back past one.
func (s *Suite) cut(payload []byte) int {
	if i := search.Index(payload, s.marker[:]); i >= 0 {
		return i + markerSize/2
	}
	return len(payload)
}

// A signer makes and checks tags. It keeps the keys of the last few streams.
type signer struct {
	suite  *Suite
	recent [4]streamKey // the latest first
	nonce  [12]byte
}

type streamKey struct {
	stream  ID
	binding string
	gmac    cipher.AEAD
}

// sign writes the tag into the end of covered, which runs from the window
// before a payload to the end of its trailer.
func (s *signer) sign(covered []byte, h Header, binding []byte) {
	tag := len(covered) - tagSize
	s.key(h.Stream, binding).Seal(covered[tag:tag], h.Position.append(s.nonce[:0]), nil, covered[:tag])
}

func (s *signer) verify(covered []byte, h Header, binding []byte) bool {
	tag := len(covered) - tagSize
	_, err := s.key(h.Stream, binding).Open(nil, h.Position.append(s.nonce[:0]), covered[tag:], covered[:tag])
	return err == nil
}

func (s *signer) key(stream ID, binding []byte) cipher.AEAD {
	i := 0
	for i < len(s.recent)-1 && !s.recent[i].is(stream, binding) {
		i++
	}
	k := s.recent[i]
	if !k.is(stream, binding) {
		key := keys.Must(hkdf.Expand(sha256.New, s.suite.macKey, string(stream[:])+string(binding), macKeySize))
		k = streamKey{stream, string(binding), keys.Must(cipher.NewGCM(keys.Must(aes.NewCipher(key))))}
	}
	copy(s.recent[1:], s.recent[:i])
	s.recent[0] = k
	return k.gmac
}

func (k *streamKey) is(stream ID, binding []byte) bool {
	return k.gmac != nil && k.stream == stream && k.binding == string(binding)
}
