package recovery

import (
	"math"

	"github.com/sssc/sssc/internal/stream/frame"
)

const (
	// The range of a frame whose size follows the line.
	minAdaptiveFrame = 64
	// Beyond this size, searching the last, partial frame of a read costs more time than
	// the longer frames save.
	maxAdaptiveFrame = 8 << 10

	// frameSizerMemory is about how many of the latest frames count.
	frameSizerMemory = 64
	// assumedFaultEvery is the bytes between two faults of a line that has not been measured.
	assumedFaultEvery = 5000
)

// A frameSizer estimates how often the line damages a byte, from the fate of the
// latest frames, and gives the frame size that gets the most across.
type frameSizer struct {
	faults, bytes float64 // both fade with each frame
}

// newFrameSizer begins with a middling line, which a few frames outweigh.
func newFrameSizer() frameSizer { return frameSizer{faults: 0.5, bytes: 0.5 * assumedFaultEvery} }

func (s *frameSizer) onFrame(wireSize int, lost bool) {
	const fade = 1 - 1.0/frameSizerMemory
	s.faults = max(s.faults*fade, 1e-3)
	s.bytes *= fade
	if lost {
		// On average, half of the frame came before its first fault.
		s.faults++
		s.bytes += float64(wireSize) / 2
	} else {
		s.bytes += float64(wireSize)
	}
}

// best returns the payload L that maximises L/(L+h) · exp(-p(L+h)), where h is a
// frame's overhead and p the chance of a fault in a byte.
func (s *frameSizer) best() int {
	const h = frame.TrailerSize
	size := math.Sqrt(h*h/4+h*s.bytes/s.faults) - h/2
	return int(min(max(size, minAdaptiveFrame), maxAdaptiveFrame))
}
