package sssc

import (
	"cmp"
	"errors"
	"io"

	"github.com/sssc/sssc/internal/stream/decoder"
	"github.com/sssc/sssc/internal/stream/encoder"
	"github.com/sssc/sssc/internal/stream/source"
)

// A Reader decrypts a stream, and repairs it if it has parity. It is not safe for
// concurrent use, and needs no closing.
//
// Under every Policy but [Stop], the error for damage comes last. So if the
// consumer stops before the end, as archive/tar and a json.Decoder do, read the
// rest into [io.Discard] and check that error before trusting what it got.
//
// The source is read on the caller's goroutine, unless the wait has a limit:
// under [ReaderOptions.Idle], or at a gap that parity may yet fill. Such a Read
// may outlast the Reader, until the source gives something or is closed.
type Reader struct {
	decoder     decoder.Decoder
	onEvent     func(Event) // or nil
	stopsAtHarm bool
	isLive      bool // whether the source may wait for a sender

	outputs decoder.Outputs
	taken   int // how many of those are dealt with
	tally   tally
	silence silenceClock
	err     error // how the stream ended
}

// NewReader returns a Reader that decrypts src. It reads nothing yet. It fails
// only on a missing key or source, or with an [*OptionError].
//
// The source must hold the stream's own bytes. For one that may be text, use Open
// in package armor.
func NewReader(src io.Reader, key *Key, opts *ReaderOptions) (*Reader, error) {
	opts = orDefault(opts)
	if err := cmp.Or(key.checkReads(), opts.Check(key)); err != nil {
		return nil, err
	}
	if src == nil {
		return nil, errors.New("the source is nil")
	}
	input := source.NewInput(src, opts.Stored, opts.SkipUnreadable)
	d, err := decoder.New(input, key.inner.ForReading(), opts.forDecoder())
	if err != nil {
		return nil, err
	}
	r := newReader(d, opts)
	r.isLive = !input.Stored
	return r, nil
}

func newReader(d decoder.Decoder, opts *ReaderOptions) *Reader {
	return &Reader{decoder: d, onEvent: opts.OnEvent, stopsAtHarm: opts.OnDamage == Stop}
}

// Read gives out plaintext, and waits for the source only when it has none.
//
// It returns [io.EOF] only if the stream was whole and the source ended with
// it, or if the stream has parity and all of its plaintext came out. Otherwise
// the end is a [*DamageError] or [ErrNoStream]. An error from the source is
// passed on, and Read may be called again after it.
func (r *Reader) Read(p []byte) (n int, err error) {
	for n < len(p) {
		item, err := r.nextBytes(n == 0)
		if item == nil {
			return n, err
		}
		got := copy(p[n:], item.Data)
		if item.Zeros > 0 {
			got = int(min(item.Zeros, int64(len(p)-n)))
			clear(p[n:][:got])
		}
		r.consume(item, got)
		n += got
	}
	return n, r.err
}

// WriteTo gathers plaintext that comes in pieces shorter than minWrite, for as long
// as more is ready, into writes of up to gatherSize.
const (
	minWrite   = 32 << 10
	gatherSize = 128 << 10
)

// A holdingWriter keeps what it is given until a flush, as a [Writer] does. Only its
// ReadFrom can see that the source has paused.
type holdingWriter interface {
	io.ReaderFrom
	Flush() error
}

// WriteTo gives w all that Read would give, with one copy fewer. Where Read ends
// in [io.EOF], it returns nil. [io.Copy] calls it.
//
// If the source is live and w is a [Writer], it goes through [Writer.ReadFrom], so
// that a pause in the source flushes w.
func (r *Reader) WriteTo(w io.Writer) (n int64, err error) {
	if holding, ok := w.(holdingWriter); ok && r.isLive {
		// With its WriteTo in view, this Reader would be called again.
		return holding.ReadFrom(struct{ io.Reader }{r})
	}
	var gathered []byte
	for {
		item, readErr := r.nextBytes(true)
		var data []byte
		if item != nil && len(item.Data) >= minWrite {
			data = item.Data
			r.consume(item, len(data))
		} else if item != nil {
			if gathered == nil {
				gathered = make([]byte, gatherSize)
			}
			var got int
			got, readErr = r.Read(gathered)
			data = gathered[:got]
		}
		if err := encoder.WriteAll(w, data); err != nil {
			return n, err
		}
		n += int64(len(data))
		if readErr == io.EOF {
			return n, nil
		}
		if readErr != nil {
			return n, readErr
		}
	}
}

// Stats returns the totals of what Read has given out and reported so far.
func (r *Reader) Stats() Stats { return r.tally.Stats }

// Streams returns how many streams the Reader has taken up so far. That is more
// than one only under [ReaderOptions.Follow].
func (r *Reader) Streams() int { return r.status().Streams }

// Parity describes the parity of the current stream, as far as the Reader has
// got. It reports false if the stream has none, or no frame has verified yet.
func (r *Reader) Parity() (ParityInfo, bool) {
	status := r.status()
	info := describeParity(status.Settings)
	info.Spare = status.Spare
	return info, status.HasParity
}

func (r *Reader) status() decoder.Status {
	if r.decoder == nil {
		return decoder.Status{}
	}
	return r.decoder.Status()
}

// nextBytes returns the next output that has bytes, or nil.
//
// While the caller holds plaintext that it has not handed over, it neither waits
// nor reports an event. That would delay the plaintext, or overtake it.
func (r *Reader) nextBytes(isHandedOver bool) (*decoder.Output, error) {
	if r.decoder == nil {
		return nil, errors.New("the zero sssc.Reader has no stream: use NewReader")
	}
	for r.err == nil {
		if r.taken == len(r.outputs) {
			r.outputs = r.outputs[:0]
			r.taken = 0
			err := r.decode(isHandedOver)
			if err == source.ErrNotReady {
				return nil, nil
			}
			if err != nil {
				return nil, err
			}
			continue
		}
		item := &r.outputs[r.taken]
		if item.HasBytes() {
			return item, nil
		}
		if !isHandedOver && (item.Event.Kind != 0 || item.End != nil) {
			return nil, nil
		}
		r.taken++
		if item.Event.Kind != 0 {
			r.report(item.Event)
		}
		if item.End != nil {
			r.finish(item.End)
		}
	}
	return nil, r.err
}

// decode fills the outputs, and times the wait for a live source.
func (r *Reader) decode(mayWait bool) error {
	if !r.isLive {
		return r.decoder.Decode(&r.outputs, mayWait)
	}
	r.silence.beginWait()
	err := r.decoder.Decode(&r.outputs, mayWait)
	r.silence.endWait(r.decoder.Progress())
	return err
}

func (r *Reader) consume(item *decoder.Output, n int) {
	if item.Zeros > 0 {
		item.Zeros -= int64(n)
	} else {
		item.Data = item.Data[n:]
	}
	if item.Verified {
		r.tally.Verified += int64(n)
	} else {
		r.tally.Unverified += int64(n)
	}
}

func (r *Reader) report(found decoder.Event) {
	e := Event{EventKind(found.Kind), found.Offset, found.Length, found.WireOffset, found.Stream}
	r.tally.add(e, found.IsHarm())
	if r.onEvent != nil {
		r.onEvent(e)
	}
	if r.stopsAtHarm && found.IsHarm() {
		r.finish(io.EOF)
	}
}

// finish ends the stream. Only one that has come to no harm ends in io.EOF.
func (r *Reader) finish(end error) {
	r.err = end
	if end == io.EOF {
		r.err = cmp.Or(r.tally.damage(), end)
	}
}
