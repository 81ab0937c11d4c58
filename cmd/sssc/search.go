package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/armor"
)

// A search looks for the first frame of an input, as binary, armor or base64.
// If there is none, it knows what can be known of the cause.
type search struct {
	key       *sssc.Key
	from      *fromFlags // that gave the key
	form      armor.Form
	diagnosis string // how the input was spoiled as text, or ""
	wrapped   bool   // whether the input carries a wrapped key
}

// unwraps reports whether the key is from -i or -p, and not from a key file.
func (s *search) unwraps() bool { return !s.from.usesKeyFile() }

func (s *search) run(src io.Reader) (*armor.Detection, error) {
	// The key's faults show here, so that no later probe can fail.
	if _, err := sssc.NewProbe(s.key); err != nil {
		return nil, err
	}
	found, err := armor.Detect(src, s.newProbe)
	if err != nil {
		return nil, err
	}
	s.form = found.Form
	if !found.Verified && s.diagnosis == "" {
		s.diagnosis = found.Diagnosis()
	}
	return found, nil
}

func (s *search) newProbe() armor.Probe {
	p := &searchProbe{search: s}
	p.own, _ = sssc.NewProbe(s.key)
	if !s.unwraps() {
		// Without this probe, only a hint is lost.
		p.other, _ = sssc.NewProbe(sssc.NewUnwrappingKey(func([]byte) ([]byte, error) { return nil, errors.ErrUnsupported }))
	}
	return p
}

// A searchProbe under a key file also notices a stream that needs -i or -p.
type searchProbe struct {
	*search
	own, other *sssc.Probe // other may be nil
	fed        int
}

// hintReach is how far the other probe looks. A stream has several copies of its
// envelope by then, and a second search would halve the speed on a disk image.
const hintReach = 8 << 20

func (p *searchProbe) Feed(wire []byte) bool {
	if p.own.Feed(wire) {
		p.wrapped = p.wrapped || p.unwraps()
		return true
	}
	p.wrapped = p.wrapped || p.other != nil && p.other.Feed(wire)
	if p.other != nil {
		if p.fed += len(wire); p.fed > hintReach {
			p.other = nil
		}
	}
	return false
}

const needsIdentity = "was encrypted to recipients or with a passphrase, so no key file opens it; give -i IDENTITY or -p in place of -k"

func (s *search) whySilence() string {
	switch {
	case s.unwraps():
		return "if that lasts, the sender may use a key file, which needs -k here too"
	case s.wrapped:
		return "the stream " + needsIdentity
	}
	return "if that lasts, check that both ends have the same key and neither has --bare"
}

// whyNoStream takes an error that matches sssc.ErrNoStream, and the input's name and length.
func (s *search) whyNoStream(err error, name string, length int64, bare bool) error {
	unwrapping := s.unwraps()
	if unwrapping && (s.from.sawEnvelope() || !s.wrapped && s.diagnosis == "") {
		if explained := s.from.explainNoStream(name, err); explained != nil {
			return explained
		}
	}
	var why string
	switch {
	case length == 0:
		why = "is empty, and no stream is; check the command that should have written it"
	case bare:
		why = "is shorter than the 48 bytes that begin a bare stream; check that it is the right file"
	case s.wrapped && !unwrapping:
		why = needsIdentity
	case s.diagnosis != "":
		why = "no frame verified: " + s.diagnosis
	case s.wrapped:
		why = "no copy of its wrapped key is whole; if there is another copy, sssc repair combines the two"
	case unwrapping:
		why = "holds no key for an identity or a passphrase; if it was encrypted with a key file, give -k KEYFILE"
	default:
		why = s.guesses()
	}
	return fmt.Errorf("%s: %s", name, why)
}

func (s *search) guesses() string {
	guesses := `no frame verified. A stream looks random, so any of these may be the cause:
  - the key is not the one that it was encrypted with`
	switch s.form {
	case armor.Binary:
		guesses += "\n  - it is no sssc stream, or was converted as text on the way"
		if s.key.Cipher() != sssc.AESGCM {
			guesses += "\n  - it was encrypted with --bare, and needs --bare here too"
		}
	case armor.Base64:
		guesses += "\n  - it is base64 of something other than an sssc stream"
	}
	guesses += "\n  - all of it is damaged"
	if s.key.Unit() == 32 {
		guesses += ", or it lacks a byte near its start, which unit 32 does not heal"
	}
	return guesses
}
