package armor

import (
	"errors"
	"sync"

	"github.com/sssc/sssc"
)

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
