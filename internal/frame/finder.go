package frame

import (
	"encoding/binary"

	"github.com/sssc/sssc/internal/frame/cfb/search"
	"github.com/sssc/sssc/internal/frame/cfb/tape"
)

// A finder looks for the marker at one bit alignment of the plaintext. Unit 1
// has eight finders, since a bit slip shifts all that follows; the other units
// have one.
type finder struct {
	shift  uint   // the marker begins this many bits into a byte
	marker uint64 // the whole marker
	needle []byte // the whole bytes that it fills
	at     int64  // no marker that is yet to be tried begins before this byte
	found  bool   // whether one begins in it
	last   int64  // the byte in which the last marker tried begins, or -1
}

func newFinders(suite *Suite) []finder {
	marker := binary.BigEndian.Uint64(suite.marker[:])
	finders := []finder{{marker: marker, needle: suite.marker[:]}}
	for shift := uint(1); shift < 8 && suite.cipher.Unit() == 1; shift++ {
		needle := binary.BigEndian.AppendUint64(nil, marker<<(8-shift))[:markerSize-1]
		finders = append(finders, finder{shift: shift, marker: marker, needle: needle})
	}
	return finders
}

// bit returns the bit position at which the finder stands.
func (f *finder) bit() int64 { return f.at*8 + int64(f.shift) }

// skipTo passes over every marker that begins before a bit position.
func (f *finder) skipTo(bit int64) {
	if at := bytesFor(bit - int64(f.shift)); at > f.at {
		f.at, f.found = at, false
	}
}

// seek moves to the next marker whose whole trailer is ready, if there is one.
func (f *finder) seek(t *tape.Tape) bool {
	lead := int64(markerSize - len(f.needle)) // the marker's partial first byte
	limit := t.Ready() - TrailerSize - lead + 1
	for !f.found && f.at < limit {
		i := search.Index(t.Plain(f.at+lead, limit+markerSize-1), f.needle)
		if i < 0 {
			f.at = limit
			break
		}
		f.at += int64(i)
		if f.found = f.matches(t, f.at); !f.found {
			f.at++
		}
	}
	return f.found
}

// matches reports whether the marker begins in the given byte.
func (f *finder) matches(t *tape.Tape, at int64) bool {
	b := t.Plain(at, at+markerSize+1)
	return binary.BigEndian.Uint64(b)<<f.shift|uint64(b[markerSize])>>(8-f.shift) == f.marker
}

// bytesFor returns how many bytes hold that many bits.
func bytesFor(bits int64) int64 { return (bits + 7) >> 3 }

// realign appends src to dst without its first shift bits, 0 < shift < 8. That
// makes one whole byte fewer.
func realign(dst, src []byte, shift uint) []byte {
	for ; len(src) > 8; src = src[8:] {
		dst = binary.BigEndian.AppendUint64(dst, binary.BigEndian.Uint64(src)<<shift|uint64(src[8]>>(8-shift)))
	}
	for ; len(src) > 1; src = src[1:] {
		dst = append(dst, src[0]<<shift|src[1]>>(8-shift))
	}
	return dst
}
