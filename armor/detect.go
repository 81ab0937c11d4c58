package armor

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"
)

// A Form is the way in which a stream is written down.
type Form int

const (
	Binary Form = iota // the stream's own bytes
	Armor              // the lines that [NewWriter] writes
	Base64             // the output of the base64 command
)

// String returns "binary", "armor" or "base64".
func (f Form) String() string {
	switch f {
	case Binary:
		return "binary"
	case Armor:
		return "armor"
	case Base64:
		return "base64"
	}
	return fmt.Sprintf("Form(%d)", int(f))
}

// newDecoder takes a form of text.
func newDecoder(form Form) decoder {
	if form == Armor {
		return new(lineDecoder)
	}
	return new(base64Decoder)
}

// A Probe looks for a frame in a stream that it is given piece by piece.
type Probe interface {
	// Feed takes the next bytes, and reports whether a frame has verified in all
	// that it was fed. It must neither change p nor keep it.
	Feed(p []byte) bool
}

// A Detection is what [Detect] found out about a source.
type Detection struct {
	// Form is the form in which a frame verified first. If none did, it is the
	// form that the source looks like.
	Form Form

	// Verified says that a frame verified.
	Verified bool

	// Reader gives the stream's bytes from the start, decoded if they were text.
	// If Form is Binary and the source can seek, Reader is the source itself,
	// back at the position that it had.
	Reader io.Reader

	// Dropped is how many bytes from the start of the source Reader lacks. It is
	// 0 unless the source cannot seek, and over 32 MiB of it came before a frame.
	Dropped int64

	sample []byte // the source's first bytes
}

// Detect reads src until a frame verifies in one of the forms, and returns that
// form with a reader of the whole stream. Looks do not decide, since text may
// have overwritten the start of a binary stream.
//
// It calls newProbe at most once for each form, and returns after the read that
// completes a frame, so it does not delay a live feed. A source in which nothing
// verifies is no error: see [Detection.Verified] and [Detection.Diagnosis].
//
// A read error from a source that can seek only ends the search, for the caller
// may be able to skip a bad sector. Any other error is returned.
func Detect(src io.Reader, newProbe func() Probe) (*Detection, error) {
	past := newHistory(src)
	s := &search{newProbe: newProbe}
	d := new(Detection)
	buffer := make([]byte, readSize)
	var err error
	for !d.Verified && err == nil {
		var piece []byte
		piece, err = readSome(src, buffer)
		past.add(piece)
		d.sample = append(d.sample, piece[:min(len(piece), sampleSize-len(d.sample))]...)
		d.Form, d.Verified = s.feed(piece)
	}
	if !d.Verified {
		if err != io.EOF && past.seeker == nil {
			return nil, err
		}
		d.Form, d.Verified = s.finish()
	}
	d.Dropped = past.dropped
	if d.Reader, err = past.replay(d.Form, err); err != nil {
		return nil, err
	}
	return d, nil
}

// A search gives each form's reading of a source to a probe of its own.
type search struct {
	newProbe func() Probe
	probes   [Base64 + 1]Probe // each is made when its form first has bytes
	fed      [Base64 + 1]int64
	lines    lineDecoder
	base64   base64Decoder
	decoded  []byte
}

// feed goes in small steps, so that the frame that ends first is the one to decide.
func (s *search) feed(piece []byte) (_ Form, verified bool) {
	for step := range slices.Chunk(piece, stepSize) {
		if s.probe(Binary, step) {
			return Binary, true
		}
		if len(step) == stepSize && !mayHoldText(step) {
			continue
		}
		if s.decoded = s.lines.decode(s.decoded[:0], step); s.probe(Armor, s.decoded) {
			return Armor, true
		}
		if s.decoded = s.base64.decode(s.decoded[:0], step); s.probe(Base64, s.decoded) {
			return Base64, true
		}
	}
	return Binary, false
}

// mayHoldText reports whether data has 16 ASCII bytes in a row that are not all
// zeros, as any line of armor or base64 has. It spares the slow text decoders
// nearly all of a disk image or of noise.
func mayHoldText(data []byte) bool {
	const highBits = 0x8080808080808080
	for ; len(data) >= 16; data = data[16:] {
		if all := binary.LittleEndian.Uint64(data) | binary.LittleEndian.Uint64(data[8:]); all&highBits == 0 && all != 0 {
			return true
		}
	}
	return false
}

// finish ends the search at the end of the source. If nothing verifies even
// then, it takes a form of text that accounts for a good part of the source.
func (s *search) finish() (_ Form, verified bool) {
	if s.probe(Base64, s.base64.finish(nil)) {
		return Base64, true
	}
	const leastShare = 8 // UTF-16 and quoting leave about a quarter
	for _, form := range []Form{Armor, Base64} {
		if s.fed[form] > s.fed[Binary]/leastShare {
			return form, false
		}
	}
	return Binary, false
}

func (s *search) probe(form Form, data []byte) bool {
	if len(data) == 0 {
		return false
	}
	if s.probes[form] == nil {
		s.probes[form] = s.newProbe()
	}
	s.fed[form] += int64(len(data))
	return s.probes[form].Feed(data)
}
