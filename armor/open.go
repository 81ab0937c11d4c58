package armor

import (
	"cmp"
	"errors"
	"io"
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

// A Reader is an [sssc.Reader] of an input whose form has been found out. Only [Open]
// makes one.
type Reader struct {
	*sssc.Reader
	detection *Detection
	counter   *countingReader
}

// Form returns the form in which the input's first frame has verified. Under an
// unwrapping key, that frame is a piece of anyone's wrapped key.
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
		detection, input, err = decodeInput(input, key, opts)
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
func decodeInput(raw *source.Input, key *sssc.Key, opts *Options) (*Detection, *source.Input, error) {
	newProbe, err := newProbeMaker(key)
	if err != nil {
		return nil, nil, err
	}
	past := newHistory(raw, raw.Rewind)
	search := &formSearch{newProbe: withWrappedKeyHint(newProbe, key, opts.OnWrappedKey)}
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

	if found.Form != Binary {
		mixed := newMixedDecoder(newProbe, key)
		mixed.beginAsText(past.decoders[found.Form], past.excess[found.Form], search.beforeLastPart-past.dropped())
		text := newReader(again, mixed, past.excess[found.Form])
		return found, &source.Input{Reader: text, Stored: raw.Stored, Unreadable: raw.Unreadable}, nil
	}
	binary := &binaryReader{src: again, newDecoder: func() *mixedDecoder { return newMixedDecoder(newProbe, key) }}
	binary.restart()
	decoded := &source.Input{
		Reader:     binary,
		Stored:     raw.Stored,
		Disk:       raw.Disk,
		Unreadable: raw.Unreadable,
		Missing:    past.dropped(),
		Searched:   max(search.fed[Binary]-searchMargin(key), 0) / wordSize * wordSize,
	}
	if raw.Rewind != nil {
		decoded.Rewind = func() error {
			binary.restart()
			return raw.Rewind()
		}
	}
	if opts.Reader.Range != nil && key.Kind() == sssc.UnwrappingKey && raw.Disk != nil {
		err = seekOnlyIfBinary(decoded, binary, key)
	}
	return found, decoded, err
}

// seekOnlyIfBinary has a range read from the input's start if the first stream that
// opens is text. The wrapped key that made the input count as binary may be anyone's.
func seekOnlyIfBinary(input *source.Input, binary *binaryReader, key *sssc.Key) error {
	trial := source.Input{Reader: binary, Searched: input.Searched}
	r, err := sssc.NewReader(&trial, key, &sssc.ReaderOptions{Range: &sssc.Range{Length: 1}})
	if err != nil {
		return err
	}
	// Whatever goes wrong here will do so again, for the caller to see.
	r.WriteTo(io.Discard)
	if binary.mixed.hasLeftBinary {
		input.Disk = nil
	}
	return input.Rewind()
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
