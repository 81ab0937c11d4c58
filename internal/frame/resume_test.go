package frame

import (
	"testing"

	"github.com/sssc/sssc/internal/keys"
)

func TestResumeNeverMovesBack(t *testing.T) {
	s := NewSealer(NewSuite(keys.Must(keys.Generate(keys.AES, 8)), "test/1"), NewID())
	s.Resume(10)
	s.Seal(nil, nil, 0, nil)
	for _, offset := range []uint64{0, 9, 10} {
		if s.Resume(offset); s.Position() != (Position{10, 1}) {
			t.Errorf("Resume(%d) has moved to %+v", offset, s.Position())
		}
	}
}

func TestAnUnchainedFrameStandsAlone(t *testing.T) {
	suite := NewSuite(keys.Must(keys.Generate(keys.AES, 8)), "test/1")
	s := NewSealer(suite, NewID())
	s.SealAll(nil, []byte("first"), 16, nil)
	s.Unchain()
	scanner := NewScanner(suite, ScanOptions{})
	scanner.Feed(s.SealAll(nil, []byte("second"), 16, nil))
	if f, ok := scanner.Next(); !ok || string(f.Payload) != "second" {
		t.Errorf("got %q, %v", f.Payload, ok)
	}
}
