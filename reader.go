package sssc

import (
	"errors"
	"fmt"
	"io"
)

// A Policy says what stands in a Reader's output for a frame that fails.
type Policy int

const (
	// Skip leaves it out, so that what came before and after are joined.
	Skip Policy = iota

	// Fill gives zeros, so that later bytes keep their offsets. It fills only
	// the gap between two verified frames: nothing before the first, and
	// nothing after the last.
	Fill

	// Salvage gives its unverified plaintext, so that a fault spoils about 48
	// bytes rather than a frame. Whoever controls the wire can then alter the
	// output, and under InsecureWLH recover the cipher's key from it.
	Salvage

	// Stop ends the stream at the first damage of any kind.
	Stop
)

// String returns the policy's name in lower case.
func (p Policy) String() string {
	if p < Skip || p > Stop {
		return fmt.Sprintf("Policy(%d)", int(p))
	}
	return [...]string{"skip", "fill", "salvage", "stop"}[p]
}

// ReaderOptions are a Reader's settings. Nil means the defaults.
type ReaderOptions struct {
	// Bare reads the bare format, which is not authenticated: damage after the
	// first 48 bytes garbles the output and goes unnoticed. It has no frames,
	// so it goes with neither Fill, Salvage nor Follow.
	Bare bool

	// OnDamage is the Policy, by default Skip.
	OnDamage Policy

	// Follow takes up each new stream under the same key, for a live feed whose
	// sender may start afresh. It repeats nothing from the last 4,096 streams.
	// Without it, a Reader keeps to the first stream that it verifies.
	Follow bool

	// OnEvent, if set, is called from Read for each event, when earlier calls
	// have returned all the plaintext that comes before it.
	OnEvent func(Event)
}

// A Reader decrypts a stream. It is not safe for concurrent use, and needs no
// closing: no goroutine outlives the work on input that has been read.
//
// Under every Policy but [Stop], the error for damage comes last. So if the
// consumer stops before the end, as archive/tar and a json.Decoder do, read the
// rest into [io.Discard] and check that error before trusting what it got.
type Reader struct {
	opts    ReaderOptions
	source  source
	decoder decoder
	pending outputs
	stats   Stats
	first   Event // the first damage
	err     error // how the stream ended
}

// A decoder is the part of a Reader that knows a format.
type decoder interface {
	buffer
	// decode adds what comes next to out, and reports false if that needs more
	// wire. The data is valid until the next call.
	decode(out *outputs) bool
	// end adds what the end of the wire means, and last an output with an error.
	end(out *outputs)
}

// An output is one of plaintext, a run of zeros, an event, or the end.
type output struct {
	data     []byte
	verified bool
	zeros    int64
	event    Event
	err      error
}

// outputs are what a decoder has found and the Reader has yet to give out.
type outputs struct {
	items []output
	taken int
}

func (o *outputs) add(item output) { o.items = append(o.items, item) }
func (o *outputs) isEmpty() bool   { return o.taken == len(o.items) }

// NewReader returns a Reader that decrypts src. It reads nothing yet, and fails
// only on a missing key or on options that make no sense.
func NewReader(src io.Reader, key *Key, opts *ReaderOptions) (*Reader, error) {
	opts = orDefault(opts)
	if err := key.internal().Check(); err != nil {
		return nil, err
	}
	r := &Reader{opts: *opts, source: source{Reader: src, stored: neverWaits(src)}}
	switch {
	case opts.OnDamage < Skip || opts.OnDamage > Stop:
		return nil, fmt.Errorf("unknown policy %d", int(opts.OnDamage))
	case !opts.Bare:
		d, err := newSealedDecoder(key, opts)
		if err != nil {
			return nil, err
		}
		r.decoder = d
	case opts.Follow || opts.OnDamage == Fill || opts.OnDamage == Salvage:
		return nil, errors.New("a bare stream has no frames to fill, salvage or follow")
	default:
		if err := key.needFeedback("the bare format"); err != nil {
			return nil, err
		}
		r.decoder = newBareDecoder(key)
	}
	return r, nil
}

// Read gives out plaintext, and waits for the source only when it has none.
//
// It returns [io.EOF] only if the stream was whole and the source ended with
// it. Otherwise the end is a [*DamageError] or [ErrNoStream]. An error from the
// source is passed on, and Read may be called again after it.
func (r *Reader) Read(p []byte) (n int, err error) {
	for n < len(p) && r.err == nil {
		if r.pending.isEmpty() {
			if more, err := r.refill(n == 0); !more {
				return n, err
			}
			continue
		}
		switch item := &r.pending.items[r.pending.taken]; {
		case len(item.data) > 0 || item.zeros > 0:
			n += r.copyOut(p[n:], item)
		case n > 0 && (item.event.Kind != 0 || item.err != nil):
			return n, nil
		default:
			r.pending.taken++
			r.report(item.event)
			r.finish(item.err)
		}
	}
	return n, r.err
}

// Stats returns the totals of what Read has given out and reported so far.
func (r *Reader) Stats() Stats { return r.stats }

// refill decodes some more, and reports whether it got anywhere.
func (r *Reader) refill(mayWait bool) (bool, error) {
	r.pending = outputs{items: r.pending.items[:0]}
	r.source.readAhead(r.decoder)
	switch {
	case r.decoder.decode(&r.pending):
	case !mayWait:
		return false, nil
	case r.source.err == nil:
		r.source.read(r.decoder)
	case r.source.err == io.EOF:
		r.decoder.end(&r.pending)
	default:
		err := r.source.err
		r.source.err = nil
		return false, err
	}
	return true, nil
}

func (r *Reader) copyOut(p []byte, item *output) int {
	n := copy(p, item.data)
	item.data = item.data[n:]
	if item.zeros > 0 {
		n = int(min(item.zeros, int64(len(p))))
		clear(p[:n])
		item.zeros -= int64(n)
	}
	if item.verified {
		r.stats.Verified += int64(n)
	} else {
		r.stats.Unverified += int64(n)
	}
	return n
}

func (r *Reader) report(e Event) {
	if e.Kind == 0 {
		return
	}
	if r.stats.Faults == 0 {
		r.first = e
	}
	r.stats.add(e)
	if r.opts.OnEvent != nil {
		r.opts.OnEvent(e)
	}
	if r.opts.OnDamage == Stop && r.stats.Faults > 0 {
		r.finish(io.EOF)
	}
}

func (r *Reader) finish(err error) {
	if err == io.EOF && r.stats.Faults > 0 {
		err = &DamageError{First: r.first, Stats: r.stats}
	}
	if err != nil {
		r.err = err
	}
}
