package envelope

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
)

// maxPartial is how many incomplete envelopes are kept. Anyone can forge pieces,
// so there must be a bound. A copy that is whole never needs more than one.
const maxPartial = 32

// ErrTooMuchWork is matched by the error of an unwrapping function that has not
// tried an envelope, as opposed to one that has tried it and failed.
var ErrTooMuchWork = errors.New("too much work")

// An Opener puts envelopes together from their frames, and unwraps each once.
//
// It sets no limit on their number, since that would hide a stream after many
// that are for someone else. Its work grows as the input does.
type Opener struct {
	key      *keys.Key
	partial  []*pieces // the latest first
	attempts reorder.Recent[frame.ID, attempt]

	firstFailure error
	firstRefusal error // which matches ErrTooMuchWork
	firstUntried int64 // the wire offset of the envelope that was refused first

	untried    int64 // the wire offset that TakeUntried is to return
	hasUntried bool
}

type attempt struct {
	made bool
	key  *keys.Key // nil if the envelope did not open
}

// pieces are what has come of one envelope, from any of its copies.
type pieces struct {
	name   frame.ID
	start  int64 // the wire offset of the piece that came first
	slots  [MaxSize / PieceSize][]byte
	length int // in pieces, or 0 until the last has come
}

// NewOpener returns an Opener for an Unwrapping key.
func NewOpener(key *keys.Key) *Opener { return &Opener{key: key} }

// Err returns why the first envelope that failed did not open, or nil. If some
// were not tried, it says that too, since the stream that is wanted may be one of them.
func (o *Opener) Err() error {
	if o.firstFailure == nil || o.firstRefusal == nil {
		return cmp.Or(o.firstFailure, o.firstRefusal)
	}
	return fmt.Errorf("%w, for the streams that were tried; the one at wire offset %d was not: %w", o.firstFailure, o.firstUntried, o.firstRefusal)
}

// TakeUntried reports whether an envelope was left untried since the last call,
// and where the first such begins in the wire.
func (o *Opener) TakeUntried() (wireOffset int64, ok bool) {
	ok = o.hasUntried
	o.hasUntried = false
	return o.untried, ok
}

// Add takes a frame of the public codec. It returns the key if the frame
// completes an envelope that opens, or belongs to one that has.
func (o *Opener) Add(f frame.Frame) *keys.Key {
	if earlier := o.attempts.Peek(f.Stream); earlier.made {
		return earlier.key
	}
	if f.Offset%PieceSize != 0 || f.Offset >= MaxSize || f.Length == 0 || f.Length > PieceSize {
		return nil
	}
	pieces := o.piecesOf(f)
	envelope := pieces.add(f)
	if envelope == nil {
		return nil
	}
	key, err := o.key.Unwrap(envelope)
	*o.attempts.Find(f.Stream) = attempt{made: true, key: key}
	if err != nil {
		o.noteFailure(err, pieces.start)
	}
	return key
}

func (o *Opener) noteFailure(err error, wireOffset int64) {
	if !errors.Is(err, ErrTooMuchWork) {
		o.firstFailure = cmp.Or(o.firstFailure, err)
		return
	}
	if o.firstRefusal == nil {
		o.firstRefusal = err
		o.firstUntried = wireOffset
	}
	if !o.hasUntried {
		o.untried = wireOffset
		o.hasUntried = true
	}
}

// piecesOf returns what has come of a frame's envelope, and makes that the latest.
func (o *Opener) piecesOf(f frame.Frame) *pieces {
	var found *pieces
	if i := slices.IndexFunc(o.partial, func(p *pieces) bool { return p.name == f.Stream }); i >= 0 {
		found = o.partial[i]
		o.partial = slices.Delete(o.partial, i, i+1)
	} else {
		found = &pieces{name: f.Stream, start: f.WireOffset}
	}
	o.partial = slices.Insert(o.partial[:min(len(o.partial), maxPartial-1)], 0, found)
	return found
}

// add returns the envelope once it is whole. The latest piece wins each place,
// so a whole copy always succeeds, whatever was forged before it.
func (p *pieces) add(f frame.Frame) []byte {
	index := int(f.Offset / PieceSize)
	p.slots[index] = append(p.slots[index][:0], f.Payload...)
	if f.Flags&frame.Final != 0 {
		p.length = index + 1
	}
	slots := p.slots[:p.length]
	if p.length == 0 || slices.ContainsFunc(slots, func(slot []byte) bool { return slot == nil }) {
		return nil
	}
	envelope := slices.Concat(slots...)
	if nameOf(envelope) != f.Stream {
		return nil
	}
	return envelope
}
