package armor

import (
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/sssc/sssc/internal/stream/source"
	"github.com/sssc/sssc/internal/wire/media"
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
// [Open] does this and more in one call. Detect is for a program that wants the
// stream's bytes, and not its plaintext.
//
// It calls newProbe at most once for each form, and returns after the read that
// completes a frame, so it does not delay a live feed. A source in which nothing
// verifies is no error: see [Detection.Verified] and [Detection.Diagnosis].
//
// A read error from a source that can seek only ends the search, for the caller
// may be able to skip a bad sector. Any other error is returned.
func Detect(src io.Reader, newProbe func() Probe) (*Detection, error) {
	past := newHistory(src, rewinderOf(src))
	d, readErr := (&formSearch{newProbe: newProbe}).run(past)
	if !d.Verified && readErr != io.EOF && past.rewind == nil {
		return nil, readErr
	}
	again, err := past.replay(readErr)
	if err != nil {
		return nil, err
	}
	d.Dropped = past.dropped()
	d.Reader = again
	if d.Form != Binary {
		d.Reader = newReader(again, stepwise{past.decoders[d.Form]}, past.excess[d.Form])
	}
	return d, nil
}

// rewinderOf returns a function that moves src back to where it stands, or nil.
func rewinderOf(src io.Reader) func() error {
	seeker, ok := src.(io.Seeker)
	if !ok {
		return nil
	}
	// On some pipes and character devices a seek succeeds, and does nothing.
	if _, isFile := src.(interface{ Stat() (fs.FileInfo, error) }); isFile && !media.IsStored(src) {
		return nil
	}
	return source.Rewinder(seeker)
}

// A formSearch gives each form's reading of a source to a probe of its own.
type formSearch struct {
	newProbe func() Probe
	probes   [Base64 + 1]Probe // each is made when its form first has bytes
	fed      [Base64 + 1]int64
	lines    lineDecoder
	base64   base64Decoder
	decoded  []byte

	beforeLastPart int64 // how much of the source came before the text that was fed last
}

// run reads until a frame verifies or reading fails. It also returns the error, if
// any, that came with the last bytes.
func (s *formSearch) run(past *history) (*Detection, error) {
	d := new(Detection)
	buffer := make([]byte, readSize)
	var err error
	for !d.Verified && err == nil {
		var n int
		n, err = past.read(buffer)
		d.sample = append(d.sample, buffer[:min(n, sampleSize-len(d.sample))]...)
		d.Form, d.Verified = s.feed(buffer[:n])
	}
	if !d.Verified {
		d.Form, d.Verified = s.finish()
	}
	return d, err
}

// feed goes in small steps, so that the frame that ends first is the one to decide.
func (s *formSearch) feed(piece []byte) (_ Form, verified bool) {
	for step := range slices.Chunk(piece, stepSize) {
		// A short stream of text may end in the same step as the first frame of another form.
		hasText := len(step) < stepSize || mayHoldText(step)
		for hasText && len(step) > 0 {
			var part []byte
			part, step = cutPart(step)
			s.beforeLastPart = s.fed[Binary]
			if form, verified := s.feedEachForm(part); verified {
				return form, true
			}
		}
		if s.probe(Binary, step) {
			return Binary, true
		}
	}
	return Binary, false
}

func (s *formSearch) feedEachForm(part []byte) (_ Form, verified bool) {
	if s.probe(Binary, part) {
		return Binary, true
	}
	s.decoded = s.lines.decode(s.decoded[:0], part)
	if s.probe(Armor, s.decoded) {
		return Armor, true
	}
	s.decoded = s.base64.decode(s.decoded[:0], part)
	return Base64, s.probe(Base64, s.decoded)
}

// A source looks like a form of text if that decodes to one byte in leastShare of it.
// UTF-16 and quoting leave about one in four.
const leastShare = 8

// finish ends the search at the end of the source. If nothing verifies even
// then, it takes a form of text that accounts for a good part of the source.
func (s *formSearch) finish() (_ Form, verified bool) {
	if s.probe(Base64, s.base64.finish(nil)) {
		return Base64, true
	}
	for _, form := range []Form{Armor, Base64} {
		if s.fed[form] > s.fed[Binary]/leastShare {
			return form, false
		}
	}
	return Binary, false
}

func (s *formSearch) probe(form Form, data []byte) bool {
	if len(data) == 0 {
		return false
	}
	if s.probes[form] == nil {
		s.probes[form] = s.newProbe()
	}
	s.fed[form] += int64(len(data))
	return s.probes[form].Feed(data)
}
