// Package cfb is the frame codec of the self-synchronizing ciphers, aes and wlh.
// The whole wire is one run of cipher feedback:
//
//	[restart] payload [padding] marker header tag
//	 random   |------- encrypted ------------| as it is
//
// So a scanner decrypts everything, and looks for the marker in what comes out.
package cfb

import (
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/cfb/search"
)

// window is how many bytes of ciphertext the cipher remembers.
const window = keys.Window

// A Codec is a [frame.SalvageCodec].
type Codec struct {
	cipher *keys.Cipher
	marker [frame.MarkerSize]byte
	macKey []byte
}

// New derives the keys of the named format, such as "sealed/1". Frames of
// one format are noise to every other.
func New(key *keys.Key, format string) *Codec {
	c := &Codec{
		cipher: key.CipherFor(format),
		marker: [frame.MarkerSize]byte(key.Derive(format, "marker", frame.MarkerSize)),
		macKey: key.Derive(format, "mac", frame.KeySize),
	}
	// Only the marker's first byte has its top bit set, so two markers cannot overlap.
	// Its last byte is odd, so a marker cannot end in a payload's padding of zeros.
	for i := range c.marker {
		c.marker[i] &= 0x7f
	}
	c.marker[0] |= 0x80
	c.marker[frame.MarkerSize-1] |= 1
	return c
}

// WireSize returns the length of a frame with this much payload.
func (c *Codec) WireSize(payload int, flags frame.Flags) int {
	size := c.padded(payload) + frame.TrailerSize
	if flags&frame.Restart != 0 {
		size += frame.RestartSize
	}
	return size
}

// padded returns a payload's length on the wire, which is whole words at unit 32.
func (c *Codec) padded(n int) int {
	if c.cipher.Unit() == 32 {
		return (n + 3) &^ 3
	}
	return n
}

// Fits returns how much of payload one frame may hold. If the plaintext happens to
// contain the marker, the frame ends in the middle of it. So no payload holds a whole
// marker, and a reader never has to look back past one.
func (c *Codec) Fits(payload []byte) int {
	payload = payload[:min(len(payload), frame.MaxPayload)]
	if i := search.Index(payload, c.marker[:]); i >= 0 {
		return i + frame.MarkerSize/2
	}
	return len(payload)
}

// A signer makes and checks tags.
type signer struct {
	codec *Codec
	keys  frame.StreamKeys
	nonce [frame.NonceSize]byte
}

func (c *Codec) newSigner() signer { return signer{codec: c, keys: frame.NewStreamKeys(c.macKey)} }

// sign writes the tag into the end of covered, which runs from the window
// before a payload to the end of its trailer.
func (s *signer) sign(covered []byte, h frame.Header, binding []byte) {
	tag := len(covered) - frame.TagSize
	s.keys.For(h.Stream, binding).Seal(covered[tag:tag], h.AppendNonce(s.nonce[:0]), nil, covered[:tag])
}

func (s *signer) verify(covered []byte, h frame.Header, binding []byte) bool {
	tag := len(covered) - frame.TagSize
	_, err := s.keys.For(h.Stream, binding).Open(nil, h.AppendNonce(s.nonce[:0]), covered[tag:], covered[:tag])
	return err == nil
}
