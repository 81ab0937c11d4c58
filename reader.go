package sssc

import (
	"cmp"
	"errors"
	"io"
	"math"
	"time"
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
	opts    ReaderOptions
	source  source
	decoder decoder
	clip    *clip // or nil
	pending outputs
	tally   tally
	err     error // how the stream ended

	// How long the Reader has waited for the source since the last frame, and
	// since the last byte that may belong to one.
	idle, silent time.Duration
	frames       int64
}

// A decoder is the part of a Reader that knows a format.
type decoder interface {
	buffer
	// decode adds what comes next to out, and reports false if that needs more
	// wire. The data is valid until the next call.
	decode(out *outputs) bool
	// end adds what the end of the wire means, and last an output with an error.
	end(out *outputs)
	// progress returns a count that grows with each frame, and where the last ends.
	progress() (frames, wireOffset int64)

	// patience returns how long the wire may be silent before stopWaiting is due,
	// or 0. If the wire is noisy, its bytes do not break the silence.
	patience() (_ time.Duration, noisy bool)
	// stopWaiting gives out what is held back for the sake of repair.
	stopWaiting(out *outputs)
}

// NewReader returns a Reader that decrypts src. It reads nothing yet, and fails
// only on a missing key or source, or on options that make no sense.
func NewReader(src io.Reader, key *Key, opts *ReaderOptions) (*Reader, error) {
	r, err := newReader(src, key, opts)
	if err != nil {
		return nil, err
	}
	if r.opts.Bare {
		r.decoder = newBareDecoder(key)
		return r, nil
	}
	inner := key.inner.ForReading()
	d := newSealedDecoder(inner, &r.opts)
	r.decoder = d
	if r.opts.Range != nil && r.source.stored {
		if found, err := r.seek(d, inner); found || err != nil {
			return r, err
		}
	}
	if err := d.scan(inner, r.source.rewind); err != nil {
		return nil, err
	}
	return r, nil
}

// newReader returns a Reader that still needs its decoder.
func newReader(src io.Reader, key *Key, opts *ReaderOptions) (*Reader, error) {
	r := &Reader{opts: *orDefault(opts)}
	if err := checkReading(key, &r.opts); err != nil {
		return nil, err
	}
	if src == nil {
		return nil, errors.New("the source is nil")
	}
	r.source = source{reader: src, stored: r.opts.Stored || neverWaits(src), skipUnreadable: r.opts.SkipUnreadable}
	if r.opts.Range != nil {
		r.opts.Range = new(*r.opts.Range)
		r.clip = newClip(*r.opts.Range)
	}
	return r, nil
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
		got := copy(p[n:], item.data)
		if item.zeros > 0 {
			got = int(min(item.zeros, int64(len(p)-n)))
			clear(p[n:][:got])
		}
		r.consume(item, got)
		n += got
	}
	return n, r.err
}

// WriteTo gives w all that Read would give, with one copy fewer. Where Read ends
// in [io.EOF], it returns nil. [io.Copy] calls it.
func (r *Reader) WriteTo(w io.Writer) (n int64, err error) {
	// Short items are gathered, for as long as more are ready.
	var gathered []byte
	for {
		item, err := r.nextBytes(true)
		if err == io.EOF {
			return n, nil
		} else if item == nil {
			return n, err
		}
		data := item.data
		if len(data) >= readSize/4 {
			r.consume(item, len(data))
		} else {
			if gathered == nil {
				gathered = make([]byte, readSize)
			}
			got, readErr := r.Read(gathered)
			data, err = gathered[:got], readErr
		}
		if err := send(w, data); err != nil {
			return n, err
		}
		if n += int64(len(data)); err != nil && err != io.EOF {
			return n, err
		}
	}
}

// Stats returns the totals of what Read has given out and reported so far.
func (r *Reader) Stats() Stats { return r.tally.Stats }

// nextBytes returns the next item that has bytes. Unless the caller has handed
// over all that it got before, it stops short of events and of waiting.
func (r *Reader) nextBytes(handedOver bool) (*output, error) {
	if r.decoder == nil {
		return nil, errors.New("the zero sssc.Reader has no stream: use NewReader")
	}
	for r.err == nil {
		if r.pending.isEmpty() {
			if more, err := r.refill(handedOver); !more {
				return nil, err
			}
			continue
		}
		switch item := &r.pending.items[r.pending.taken]; {
		case item.isBytes():
			return item, nil
		case !handedOver && (item.event.Kind != 0 || item.err != nil):
			return nil, nil
		default:
			r.pending.taken++
			r.report(item)
			r.finish(item.err)
		}
	}
	return nil, r.err
}

func (r *Reader) consume(item *output, n int) {
	if item.zeros > 0 {
		item.zeros -= int64(n)
	} else {
		item.data = item.data[n:]
	}
	if item.verified {
		r.tally.Verified += int64(n)
	} else {
		r.tally.Unverified += int64(n)
	}
}

// refill decodes some more, and reports whether it got anywhere.
func (r *Reader) refill(mayWait bool) (bool, error) {
	r.pending = outputs{items: r.pending.items[:0]}
	r.source.readAhead(r.decoder)
	switch {
	case r.decoder.decode(&r.pending):
	case !mayWait:
		return false, nil
	case r.source.err == nil:
		r.wait()
	case r.source.err == io.EOF:
		r.decoder.end(&r.pending)
	default:
		err := r.source.err
		r.source.err = nil
		return false, err
	}
	r.addUnreadable()
	if r.clip != nil {
		r.clip.apply(&r.pending)
	}
	return true, nil
}

// wait reads from the source, or acts on a time limit that comes first.
func (r *Reader) wait() {
	frames, _ := r.decoder.progress()
	patience, noisy := r.decoder.patience()
	if frames != r.frames {
		r.idle, r.silent = 0, 0
		r.frames = frames
	}
	idleLimit := r.opts.Idle
	if frames == 0 {
		idleLimit = 0
	}
	switch {
	case patience > 0 && r.silent >= patience:
		r.decoder.stopWaiting(&r.pending)
		return
	case idleLimit > 0 && r.idle >= idleLimit:
		r.source.err = io.EOF
		return
	}
	untilIdle, untilPatience := max(idleLimit-r.idle, 0), max(patience-r.silent, 0)
	began := time.Now()
	arrived := r.source.await(min(cmp.Or(untilIdle, untilPatience), cmp.Or(untilPatience, untilIdle)))
	waited := time.Since(began)
	r.idle += waited
	if r.silent += waited; arrived {
		r.source.read(r.decoder)
		if !noisy {
			r.silent = 0
		}
	}
}

// addUnreadable reports the bad sectors that the decoder has got past.
func (r *Reader) addUnreadable() {
	if len(r.source.unreadable) == 0 {
		return
	}
	_, passed := r.decoder.progress()
	var end []output
	if n := len(r.pending.items); r.pending.isFinal() {
		passed = math.MaxInt64
		end = append(end, r.pending.items[n-1])
		r.pending.items = r.pending.items[:n-1]
	}
	for _, e := range r.source.unreadable.takeBefore(passed) {
		// A sealed stream's own events say what the sector has cost.
		r.pending.add(output{event: e, harmless: !r.opts.Bare})
	}
	r.pending.items = append(r.pending.items, end...)
}

func (r *Reader) report(item *output) {
	if item.event.Kind == 0 {
		return
	}
	r.tally.add(item.event, item.harmless)
	if r.opts.OnEvent != nil {
		r.opts.OnEvent(item.event)
	}
	if r.opts.OnDamage == Stop && r.tally.damage() != nil {
		r.finish(io.EOF)
	}
}

func (r *Reader) finish(err error) {
	if err == io.EOF {
		err = cmp.Or(r.tally.damage(), err)
	}
	if err != nil {
		r.err = err
	}
}
