package attack

// This file is the attack on WLH with a weaker oracle: a receiver that only
// accepts or rejects. It is no part of the package's API. receiver_test.go uses
// it to show why the sealed format puts the window before a frame under its tag.

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"

	"github.com/sssc/sssc/wlh"
)

// A Receiver is the weakest oracle: it says only whether it accepts the frame
// in a piece of wire. The piece is one window of ciphertext, then the frame.
type Receiver func(piece []byte) (accepted bool)

const (
	// alterationsPerFrame finds, for each map, one collision in four frames.
	alterationsPerFrame = 1024
	// framesPerSearch is how many frames are altered between two searches.
	framesPerSearch = 40
	// forgeries is how many predictions of each kind the final check makes.
	forgeries = 16
)

// WLHReceiver recovers a WLH key, at unit 32, from a receiver that only accepts
// or rejects frames, and from recorded pieces of wire that it accepts.
//
// It alters the oldest word of the window before a frame. That word reaches the
// frame's first keystream word and no other, so a receiver that checks only the
// frame accepts exactly when the alteration is a collision. One whose tag
// covers the window too accepts nothing, and the error is ErrNotFound.
func WLHReceiver(ctx context.Context, accepts Receiver, recorded [][]byte, target Target, opts Options) (Result, error) {
	target, err := target.complete()
	if err != nil {
		return Result{}, err
	}
	if target.Unit != 32 || isAffine(target.SBox) || target.KeyWords > target.peeledMaps() {
		return Result{}, fmt.Errorf("%w: against a receiver it needs unit 32, a key of at most N-2 words and an S-box that is not affine", ErrNotCovered)
	}
	for i, piece := range recorded {
		if len(piece) < target.family().window+4 {
			return Result{}, fmt.Errorf("%w: recorded piece %d is shorter than a window and a word", ErrNotCovered, i+1)
		}
	}
	r := &receiverRun{run: newRun(ctx, nil, opts), accepts: accepts, target: target}
	err = r.recover(recorded)
	return r.result, err
}

type receiverRun struct {
	*run
	accepts Receiver
	target  Target
	// collisions holds each piece that was accepted though altered, with its original.
	collisions [][2][]byte
}

func (r *receiverRun) recover(recorded [][]byte) error {
	var batches []batch
	for i, piece := range recorded {
		probes, err := r.alterFrame(piece)
		if err != nil {
			return err
		}
		batches = append(batches, probes)
		if len(batches)%framesPerSearch != 0 && i != len(recorded)-1 {
			continue
		}
		r.explain("The receiver has accepted %d of %d altered frames.", len(r.collisions), r.result.Queries)
		key, err := r.search(r.target, batches, r.explainsCollisions)
		if err != nil {
			return err
		}
		if key == nil {
			continue
		}
		if ok, err := r.forges(key, piece); ok || err != nil {
			return err
		}
	}
	return fmt.Errorf("%w: the receiver accepted %d of %d altered frames", ErrNotFound, len(r.collisions), r.result.Queries)
}

// altered returns piece with the high half of F of its first word changed by delta.
func altered(piece []byte, delta uint32) []byte {
	piece = bytes.Clone(piece)
	binary.BigEndian.PutUint32(piece, binary.BigEndian.Uint32(piece)^unF(delta<<16))
	return piece
}

func (r *receiverRun) ask(piece []byte) (accepted bool, err error) {
	if err := r.count(piece); err != nil {
		return false, err
	}
	return r.accepts(bytes.Clone(piece)), nil
}

// alterFrame returns the probes of one frame: itself, and its alterations.
func (r *receiverRun) alterFrame(piece []byte) (batch, error) {
	const likeTheOriginal = 0
	probeOf := func(piece []byte, fingerprint uint32) probe {
		row := make([]uint32, r.target.Maps-1)
		for i := range row {
			row[i] = binary.BigEndian.Uint32(piece[4*i:])
		}
		return probe{row, fingerprint}
	}
	probes := batch{probeOf(piece, likeTheOriginal)}
	for _, delta := range r.distinctHalves(alterationsPerFrame) {
		if delta == 0 {
			continue
		}
		changed := altered(piece, delta)
		accepted, err := r.ask(changed)
		if err != nil {
			return nil, err
		}
		fingerprint := uint32(unlikeTheRest)
		if accepted {
			fingerprint = likeTheOriginal
			r.collisions = append(r.collisions, [2][]byte{changed, piece})
		}
		probes = append(probes, probeOf(changed, fingerprint))
	}
	return probes, nil
}

// firstWord returns a function that gives, under key, the keystream word of
// the start of a piece's frame.
func (r *receiverRun) firstWord(key []byte) func(piece []byte) uint32 {
	lattice, err := wlh.NewLattice(key, r.target.Config)
	if err != nil {
		panic("attack: built a malformed key: " + err.Error())
	}
	return func(piece []byte) (k uint32) {
		for i := range 2 * r.target.Maps {
			k = lattice.Step(binary.BigEndian.Uint32(piece[4*i:]))
		}
		return k
	}
}

// explainsCollisions is the completer: a key must make every accepted alteration a collision.
func (r *receiverRun) explainsCollisions(words []uint32) ([]byte, error) {
	key := wordBytes(words)
	firstWord := r.firstWord(key)
	for _, c := range r.collisions {
		if firstWord(c[0]) != firstWord(c[1]) {
			return nil, nil
		}
	}
	return key, nil
}

// forges is the check on fresh data: it accepts key if that foretells which new
// alterations the receiver will take, though it takes very few.
func (r *receiverRun) forges(key, piece []byte) (bool, error) {
	firstWord := r.firstWord(key)
	original := firstWord(piece)
	asked := map[bool]int{}
	for _, delta := range r.random.Perm(1 << 16) {
		// A new low half makes it a word that no probe has used.
		changed := altered(piece, uint32(delta))
		binary.BigEndian.PutUint32(changed, binary.BigEndian.Uint32(changed)^unF(1))
		collides := firstWord(changed) == original
		if asked[collides] == forgeries {
			continue
		}
		asked[collides]++
		if accepted, err := r.ask(changed); err != nil || accepted != collides {
			return false, err
		}
		if asked[true] == forgeries && asked[false] == forgeries {
			r.explain("Check: the key foretells the receiver's answer to %d new alterations, half of them accepted.", 2*forgeries)
			r.result.Key = key
			return true, nil
		}
	}
	return false, nil
}
