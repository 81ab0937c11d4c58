package cfb

import (
	"encoding/binary"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/cfb/search"
	"github.com/sssc/sssc/internal/stream/frame/cfb/tape"
)

// A finder looks for the marker at one bit alignment of the plaintext. Unit 1
// has eight finders, since a bit slip shifts all that follows; the other units
// have one.
type finder struct {
	shift  uint   // the marker begins this many bits into a byte
	marker uint64 // the whole marker
	needle []byte // those bytes of the plaintext that the shifted marker fills completely
	at     int64  // no marker that is yet to be tried begins before this byte
	found  bool   // whether a marker is known to begin in that byte
	last   int64  // the byte in which the last marker tried begins, or -1
}

func newFinders(codec *Codec) []finder {
	marker := binary.BigEndian.Uint64(codec.marker[:])
	finders := []finder{{marker: marker, needle: codec.marker[:]}}
	for shift := uint(1); shift < 8 && codec.cipher.Unit() == 1; shift++ {
		needle := binary.BigEndian.AppendUint64(nil, marker<<(8-shift))[:frame.MarkerSize-1]
		finders = append(finders, finder{shift: shift, marker: marker, needle: needle})
	}
	return finders
}

// bit returns the bit position at which the finder stands.
func (f *finder) bit() int64 { return f.at*8 + int64(f.shift) }

// skipTo passes over every marker that begins before a bit position.
func (f *finder) skipTo(bit int64) {
	if at := frame.BytesFor(bit - int64(f.shift)); at > f.at {
		f.at, f.found = at, false
	}
}

// seek moves to the next marker whose whole trailer is ready, if there is one.
func (f *finder) seek(t tape.View) bool {
	lead := int64(frame.MarkerSize - len(f.needle)) // the marker's partial first byte
	limit := t.Ready() - frame.TrailerSize - lead + 1
	for !f.found && f.at < limit {
		i := search.Index(t.Plaintext(f.at+lead, limit+frame.MarkerSize-1), f.needle)
		if i < 0 {
			f.at = limit
			break
		}
		f.at += int64(i)
		f.found = f.matches(t, f.at)
		if !f.found {
			f.at++
		}
	}
	return f.found
}

// matches reports whether the marker begins in the given byte.
func (f *finder) matches(t tape.View, at int64) bool {
	b := t.Plaintext(at, at+frame.MarkerSize+1)
	return binary.BigEndian.Uint64(b)<<f.shift|uint64(b[frame.MarkerSize])>>(8-f.shift) == f.marker
}
