// Package envelope carries a stream's key in the stream itself, wrapped for
// those who may read it. docs/reference/formats.md gives the bytes.
//
// Each copy of the envelope is a few frames under a key that everyone knows, so
// the ordinary scanner finds and checks them. That proves nothing about their
// sender. So a voucher follows each copy: a frame under the stream's own key,
// with the hash of the copy.
package envelope

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
)

const (
	// MaxSize keeps a copy within the 64 KiB at each end of a stream.
	MaxSize = 48 << 10

	// PieceSize is how much of the envelope a frame holds. Small pieces are
	// seldom all hit in every copy.
	PieceSize = 512

	kindVoucher = 4
	voucherSize = 1 + 3 + sha256.Size
	maxCopy     = MaxSize + MaxSize/PieceSize*frame.TrailerSize
)

// PublicCodec returns the codec of an envelope's own frames.
func PublicCodec() (frame.Codec, error) {
	return codec.New(keys.FromSecret(make([]byte, keys.SecretSize)), "envelope")
}

// A Copy is what a writer puts into a stream, each time the same.
type Copy struct {
	Frames  [][]byte
	Voucher []byte // the payload of the control frame that follows them
}

// NewCopy seals an envelope.
func NewCopy(envelope []byte) (*Copy, error) {
	if len(envelope) == 0 || len(envelope) > MaxSize {
		return nil, fmt.Errorf("the wrapped key takes %d bytes, and a stream has room for 1 to %d: use fewer recipients", len(envelope), MaxSize)
	}
	public, err := PublicCodec()
	if err != nil {
		return nil, err
	}
	var c Copy
	sealer := public.NewSealer(nameOf(envelope))
	for rest := envelope; len(rest) > 0; {
		piece := rest[:min(len(rest), PieceSize)]
		rest = rest[len(piece):]
		var flags frame.Flags
		if len(rest) == 0 {
			flags = frame.Final
		}
		wire, _, err := sealer.Seal(nil, piece, flags, nil)
		if err != nil {
			return nil, err
		}
		c.Frames = append(c.Frames, wire)
	}
	c.Voucher = voucherFor(slices.Concat(c.Frames...))
	return &c, nil
}

// Size returns how much wire a copy takes, with its voucher.
func (c *Copy) Size() int { return vouchedLength(c.Voucher) + voucherSize + frame.TrailerSize }

// nameOf returns the stream ID of an envelope's frames. It is a hash, so pieces
// from several copies can be checked before any work is spent on unwrapping them.
func nameOf(envelope []byte) frame.ID {
	sum := sha256.Sum256(envelope)
	return frame.ID(sum[:len(frame.ID{})])
}

func voucherFor(wire []byte) []byte {
	n, sum := len(wire), sha256.Sum256(wire)
	return append([]byte{kindVoucher, byte(n >> 16), byte(n >> 8), byte(n)}, sum[:]...)
}

func vouchedLength(voucher []byte) int {
	return int(voucher[1])<<16 | int(voucher[2])<<8 | int(voucher[3])
}

// IsVoucher reports whether a verified frame is a voucher.
func IsVoucher(f frame.Frame) bool {
	return f.Flags&frame.Control != 0 && len(f.Payload) == voucherSize && f.Payload[0] == kindVoucher
}
