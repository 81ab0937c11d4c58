package envelope

import (
	"bytes"
	"errors"
	"slices"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
)

// Anyone can forge an envelope, so the work on them is bounded.
const (
	// maxPartial is how many incomplete envelopes are kept.
	maxPartial = 32
	// An Opener unwraps firstTries envelopes, and one more for each wirePerTry of
	// input, so that a feed which runs for years never uses them up.
	firstTries = 64
	wirePerTry = 16 << 10
)

// An Opener puts envelopes together from their frames, and unwraps each once.
type Opener struct {
	unwrap  func(envelope []byte) (secret []byte, err error)
	partial []*pieces // the latest first
	opened  reorder.Recent[frame.ID, attempt]
	tries   int64
	err     error
}

type attempt struct {
	made bool
	key  *keys.Key // or nil
}

// pieces are what has come of one envelope, from any of its copies.
type pieces struct {
	name   frame.ID
	slots  [MaxSize / PieceSize][]byte
	length int // in pieces, or 0 until the last has come
}

// NewOpener returns an Opener for a key that has Unwrap.
func NewOpener(key *keys.Key) *Opener { return &Opener{unwrap: key.Unwrap()} }

// Err returns why the first envelope that failed did not open, or nil.
func (o *Opener) Err() error { return o.err }

// Add takes a frame of the public codec. It returns the key if the frame
// completes an envelope that opens, or belongs to one that has.
func (o *Opener) Add(f frame.Frame) *keys.Key {
	if a := o.opened.Peek(f.Stream); a.made {
		return a.key
	}
	envelope := o.combine(f)
	if envelope == nil || o.tries >= firstTries+f.WireOffset/wirePerTry {
		return nil
	}
	o.tries++
	a := o.opened.Find(f.Stream)
	a.made = true
	secret, err := o.unwrap(bytes.Clone(envelope))
	if err == nil && len(secret) != keys.SecretSize {
		err = errors.New("the stream's envelope holds no key")
	}
	if err == nil {
		a.key = keys.FromSecret(secret).WithEnvelope(envelope)
	} else if o.err == nil {
		o.err = err
	}
	return a.key
}

// combine returns the envelope once it is whole. The latest piece wins each
// place, so a whole copy always succeeds, whatever was forged before it.
func (o *Opener) combine(f frame.Frame) []byte {
	if f.Offset%PieceSize != 0 || f.Offset >= MaxSize || f.Length == 0 || f.Length > PieceSize {
		return nil
	}
	p := o.piecesOf(f.Stream)
	index := int(f.Offset / PieceSize)
	p.slots[index] = append(p.slots[index][:0], f.Payload...)
	if f.Flags&frame.Final != 0 {
		p.length = index + 1
	}
	slots := p.slots[:p.length]
	if p.length == 0 || slices.ContainsFunc(slots, func(slot []byte) bool { return slot == nil }) {
		return nil
	}
	if envelope := slices.Concat(slots...); nameOf(envelope) == f.Stream {
		return envelope
	}
	return nil
}

func (o *Opener) piecesOf(name frame.ID) *pieces {
	p := &pieces{name: name}
	if i := slices.IndexFunc(o.partial, func(p *pieces) bool { return p.name == name }); i >= 0 {
		p = o.partial[i]
		o.partial = slices.Delete(o.partial, i, i+1)
	}
	o.partial = slices.Insert(o.partial[:min(len(o.partial), maxPartial-1)], 0, p)
	return p
}
