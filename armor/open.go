package armor

import (
	"cmp"
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/stream/source"
)

// Options are the settings of [Open]. Nil means the defaults.
type Options struct {
	// Reader is as for [sssc.NewReader]. A bare stream has no frames by which to tell
	// its form, so it is read as binary. With SkipUnreadable, text may have bad sectors
	// too. The WireOffset of an [sssc.EventUnreadable] counts the source as it is
	// stored, and that of any other event counts it after decoding.
	Reader sssc.ReaderOptions

	// OnWrappedKey, if set, is called once if Open comes upon a wrapped key while it
	// searches. Under a key file's key, that means an identity or a passphrase is needed.
	OnWrappedKey func()
}

// A Reader is an [sssc.Reader] of an input whose form has been found out.
type Reader struct {
	*sssc.Reader
	detection *Detection
	counter   *countingReader
}

// Form returns the form of the input's first stream.
func (r *Reader) Form() Form { return r.detection.Form }

// Diagnosis is [Detection.Diagnosis]. Ask if the stream proves damaged.
func (r *Reader) Diagnosis() string { return r.detection.Diagnosis() }

// Decoded returns how many bytes the input has given so far, after decoding any text.
func (r *Reader) Decoded() int64 { return r.counter.count.Load() }

// A NotFoundError means that no frame verifies in any form. It matches
// [sssc.ErrNoStream] under [errors.Is].
type NotFoundError struct {
	Form      Form   // what the input looks like
	Diagnosis string // as from [Detection.Diagnosis]
}

// Error gives the diagnosis, if there is one.
func (e *NotFoundError) Error() string {
	if e.Diagnosis == "" {
		return sssc.ErrNoStream.Error()
	}
	return "no stream found: " + e.Diagnosis
}

// Unwrap returns [sssc.ErrNoStream].
func (e *NotFoundError) Unwrap() error { return sssc.ErrNoStream }

// Open decrypts src, whether it is binary, armor or the output of the base64
// command. If it holds several streams, each may have a form of its own.
//
// Open reads until a frame verifies, so on a live feed it waits for the first. If src
// ends without one, the error is a [*NotFoundError]. A source that is stored and can
// seek is then read again from its start. Of any other, the last 32 MiB are kept.
func Open(src io.Reader, key *sssc.Key, opts *Options) (*Reader, error) {
	opts = cmp.Or(opts, new(Options))
	if src == nil {
		return nil, errors.New("the source is nil")
	}
	if err := opts.Reader.Check(key); err != nil {
		return nil, err
	}
	input := source.NewInput(src, opts.Reader.Stored, opts.Reader.SkipUnreadable)
	detection := &Detection{Form: Binary}
	if !opts.Reader.Bare {
		var err error
		detection, input, err = decodeInput(input, key, opts.OnWrappedKey)
		if err != nil {
			return nil, err
		}
	}
	counter := countReads(input)
	stream, err := sssc.NewReader(input, key, &opts.Reader)
	if err != nil {
		return nil, err
	}
	return &Reader{Reader: stream, detection: detection, counter: counter}, nil
}

// searchMargin returns how far before the place where a probe has found its first
// frame a reader must begin, so as to miss nothing.
func searchMargin(key *sssc.Key) int64 {
	if key.Kind() == sssc.UnwrappingKey {
		// That frame is a short piece of a wrapped key, in the last step that was read.
		return 2 * stepSize
	}
	// This is the longest frame, and the two before it that salvage may guess at.
	return 4 * sssc.MaxFrameSize
}

// decodeInput finds the form of an input, and returns one that gives its streams' bytes.
func decodeInput(raw *source.Input, key *sssc.Key, onWrappedKey func()) (*Detection, *source.Input, error) {
	newProbe, err := newProbeMaker(key)
	if err != nil {
		return nil, nil, err
	}
	past := newHistory(raw, raw.Rewind)
	search := &formSearch{newProbe: withWrappedKeyHint(newProbe, key, onWrappedKey)}
	found, readErr := search.run(past)
	if !found.Verified && readErr != io.EOF {
		return nil, nil, readErr
	}
	if !found.Verified {
		return nil, nil, &NotFoundError{Form: found.Form, Diagnosis: found.Diagnosis()}
	}
	again, err := past.replay(readErr)
	if err != nil {
		return nil, nil, err
	}

	watch := lookout{newProbe: newProbe, byWords: key.Unit() == 8*wordSize}
	mixed := newMixedReader(again, &mixedDecoder{form: found.Form, decoder: past.decoders[found.Form], lookout: watch}, past.excess[found.Form])
	decoded := &source.Input{Reader: mixed, Stored: raw.Stored, Unreadable: raw.Unreadable}
	if found.Form != Binary {
		return found, decoded, nil
	}
	decoded.Disk = raw.Disk
	decoded.Missing = past.dropped()
	decoded.Searched = max(search.fed[Binary]-searchMargin(key), 0) / wordSize * wordSize
	if raw.Rewind != nil {
		decoded.Rewind = func() error {
			*mixed.mixed = mixedDecoder{form: Binary, lookout: watch}
			*mixed.reader = *newReader(again, mixed.mixed, 0)
			return raw.Rewind()
		}
	}
	return found, decoded, nil
}

// newProbeMaker returns a function that makes probes for a key's frames.
func newProbeMaker(key *sssc.Key) (func() Probe, error) {
	// Whatever is wrong with the key shows here, so that no later probe can fail.
	if _, err := sssc.NewProbe(key); err != nil {
		return nil, err
	}
	return func() Probe {
		probe, _ := sssc.NewProbe(key)
		return probe
	}, nil
}

// hintReach is how far a wrapped key is looked for under a key that cannot open one.
// A stream has several copies by then, and a second search would halve the speed on
// a disk image.
const hintReach = 8 << 20

// withWrappedKeyHint returns probes that also tell of a wrapped key. onWrappedKey may be nil.
func withWrappedKeyHint(newProbe func() Probe, key *sssc.Key, onWrappedKey func()) func() Probe {
	if onWrappedKey == nil {
		return newProbe
	}
	tell := sync.OnceFunc(onWrappedKey)
	if key.Kind() == sssc.UnwrappingKey {
		return func() Probe { return &hintingProbe{own: newProbe(), ownIsWrapped: true, tell: tell} }
	}
	anyWrapped := sssc.NewUnwrappingKey(func([]byte) ([]byte, error) { return nil, errors.ErrUnsupported })
	return func() Probe {
		// Without this probe, only a hint is lost.
		wrapped, _ := sssc.NewProbe(anyWrapped)
		return &hintingProbe{own: newProbe(), wrapped: wrapped, tell: tell}
	}
}

type hintingProbe struct {
	own          Probe
	ownIsWrapped bool        // whether what own looks for is a wrapped key
	wrapped      *sssc.Probe // or nil
	tell         func()
	fed          int
}

func (p *hintingProbe) Feed(wire []byte) bool {
	verified := p.own.Feed(wire)
	if verified && p.ownIsWrapped || !verified && p.wrapped != nil && p.wrapped.Feed(wire) {
		p.tell()
	}
	if p.wrapped != nil {
		p.fed += len(wire)
	}
	if p.fed > hintReach {
		p.wrapped = nil
	}
	return verified
}

// A countingReader may be read on one goroutine, and asked for its count on another.
type countingReader struct {
	source io.Reader
	count  atomic.Int64
}

// countReads has an input count what it gives.
func countReads(input *source.Input) *countingReader {
	counter := &countingReader{source: input.Reader}
	counter.count.Store(input.Missing)
	input.Reader = counter
	if rewind := input.Rewind; rewind != nil {
		input.Rewind = func() error {
			counter.count.Store(0)
			return rewind()
		}
	}
	return counter
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.source.Read(p)
	c.count.Add(int64(n))
	return n, err
}
