package main

import (
	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/text"
)

// plaintextRange returns nil for the whole stream.
func (o *decryptOptions) plaintextRange() *sssc.Range {
	switch {
	case o.given("length"):
		return &sssc.Range{Offset: int64(o.offset), Length: int64(o.length)}
	case o.given("offset"):
		return &sssc.Range{Offset: int64(o.offset), Length: -1}
	}
	return nil
}

// noteShortRange says so if the range runs past the stream's verified end.
func (l *damageLog) noteShortRange() {
	wanted, s := l.opts.Range, l.stats()
	if wanted == nil || s.Truncated || l.opts.OnDamage == sssc.Stop && s.Lost > 0 {
		return
	}
	got := s.Verified + s.Lost
	switch {
	case got == 0 && wanted.Length != 0 && wanted.Offset > 0:
		notef("the range is past the end: the plaintext has no byte at offset %d", wanted.Offset)
	case got < wanted.Length:
		notef("the range runs past the end, which is at offset %d: it holds %s of the %s asked for",
			wanted.Offset+got, text.Counted(got, "byte"), text.FormatCount(wanted.Length))
	}
}
