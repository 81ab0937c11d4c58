package gather

import (
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
)

// A Stream is one that has a frame in the files.
type Stream struct {
	Name frame.ID // as readers report it
	Key  *keys.Key

	Size         uint64 // how long the plaintext is known to be
	Ended        bool   // whether that is its end
	LongestFrame int    // of those with plaintext
	Protected    bool   // whether it has parity
	Settings     parity.Settings

	survey *Survey
	codec  frame.Codec
	id     frame.ID // in the frames' headers
	files  fileSet  // that have a byte of a verified frame

	longestControl int
	inAllFrames    uint64 // plaintext
	inLongest      uint64 // the part of that which is in frames of LongestFrame

	// unbroken is how far the frames go from the stream's start with none missing,
	// in the order in which they were found, and isComplete whether that is to the end.
	unbroken   frame.Position
	isComplete bool
}

// Uses reports whether a file has a byte of one of the stream's frames, or of an
// envelope that has opened. A frame that was cut apart counts once it has been read.
func (s *Stream) Uses(file int) bool { return s.files[file] || s.survey.withEnvelope[file] }

// HasFullFrames reports whether LongestFrame seems to be the writer's frame size,
// and not just where a short or slow input has ended its frames.
func (s *Stream) HasFullFrames() bool {
	return s.Size > uint64(s.LongestFrame) && 2*s.inLongest > s.inAllFrames
}

func (s *Stream) note(f frame.Frame) {
	s.Size = max(s.Size, f.Next().Offset)
	s.Ended = s.Ended || parity.SaysEnd(f)
	s.Protected = s.Protected || f.Flags&parity.Protected != 0
	if f.Position == s.unbroken {
		s.unbroken = f.Next()
		s.isComplete = f.Flags&frame.Final != 0
	}
	if f.Flags&frame.Control == 0 {
		s.notePlaintext(f.Length)
	} else {
		s.noteControl(f)
	}
}

func (s *Stream) notePlaintext(length int) {
	if length > s.LongestFrame {
		s.LongestFrame = length
		s.inLongest = 0
	}
	s.inAllFrames += uint64(length)
	if length == s.LongestFrame {
		s.inLongest += uint64(length)
	}
}

func (s *Stream) noteControl(f frame.Frame) {
	s.longestControl = max(s.longestControl, f.Length)
	if settings, ok, err := parity.ParseSettings(f.Payload); ok && err == nil {
		s.Settings = settings
	}
	if group, ok := parity.GroupOf(f); ok && s.Settings.Share == 0 {
		s.Settings = group.Settings()
	}
}
