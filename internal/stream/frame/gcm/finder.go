package gcm

import (
	"bytes"
	"crypto/aes"
	"slices"

	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
)

// A view is a stretch of wire, addressed in bits.
type view struct {
	wire  []byte
	start int64 // in bytes
}

// end returns the bit after the last.
func (v view) end() int64 { return (v.start + int64(len(v.wire))) * 8 }

// bytes returns the n bytes that begin at a bit position. Unless that position is
// a byte boundary, they are shifted into scratch.
func (v view) bytes(bit int64, n int, scratch *[]byte) []byte {
	from := v.wire[bit/8-v.start:]
	if bit%8 == 0 {
		return from[:n]
	}
	*scratch = frame.Realign((*scratch)[:0], from[:n+1], uint(bit%8))
	return *scratch
}

// A finder looks for trailers. A masked marker equals the start of AES(the 16 bytes
// before it), so the marker's first byte decrypts to zero under AES-CFB8. The vector
// kernels compute CFB8 for many positions at once, which leaves only one position
// in 256 to be checked in full.
type finder struct {
	codec   *Codec
	cfb     *feedback.Stream // nil until the first search
	mask    mask
	shifted []byte
	scratch []byte
}

// isTrailer reports whether b begins with a tag and its marker.
func (f *finder) isTrailer(b []byte) bool {
	f.mask.compute(f.codec.header, b, 1)
	return bytes.Equal(f.mask.marker(), b[frame.TagSize:][:frame.MarkerSize])
}

// find appends the bits in [from, to) at which a trailer begins, in order. The
// view must hold the whole of any such trailer.
func (f *finder) find(found []int64, v view, from, to int64) []int64 {
	if f.cfb == nil {
		iv := make([]byte, aes.BlockSize)
		f.cfb = keys.Must(aescfb.NewDecrypter(f.codec.headerKey, iv, aescfb.Config{Unit: 8})).(*feedback.Stream)
	}
	before := len(found)
	for shift := range int64(f.codec.alignments) {
		first := frame.BytesFor(from-shift)*8 + shift
		places := int(frame.BytesFor(to - first))
		if places <= 0 {
			continue
		}
		wire := v.bytes(first, places-1+frame.TagSize+frame.MarkerSize, &f.shifted)
		f.scratch = slices.Grow(f.scratch[:0], places)[:places]
		f.cfb.Reset(wire[:frame.TagSize])
		f.cfb.XORKeyStream(f.scratch, wire[frame.TagSize:][:places])
		for at := 0; ; at++ {
			zero := bytes.IndexByte(f.scratch[at:], 0)
			if zero < 0 {
				break
			}
			at += zero
			if f.isTrailer(wire[at:]) {
				found = append(found, first+int64(at)*8)
			}
		}
	}
	slices.Sort(found[before:])
	return found
}
