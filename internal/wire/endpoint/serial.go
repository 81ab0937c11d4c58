package endpoint

import (
	"errors"
	"fmt"
)

// A Drainer is the Conn of a serial port. Its Send is a Queue and then a Drain,
// since at a low baud rate the driver's buffer would otherwise hold seconds of
// data ahead of a handshake. Its Close discards what has not been drained.
type Drainer interface {
	Conn
	// Queue returns when the driver has taken all of p.
	Queue(p []byte) (n int, err error)
	// Drain returns when all that was queued has left the port.
	Drain() error
}

// FlowControlled is the Conn of a serial port that can read its CTS line.
type FlowControlled interface {
	// IsPaused reports whether the port has flow=rtscts, and CTS is low.
	IsPaused() bool
}

var (
	errDeviceBusy = errors.New("the device is in use; close the program that has it, such as a terminal, getty or ModemManager")
	errNoFlow     = errors.New("flow=rtscts is not available on this system; leave it out, and set a rate that the device can take")
)

// baudTolerance is how far a driver's nearest rate may be from the one asked
// for. A receiver loses its place in a byte when the two ends differ by about 5%.
const baudTolerance = 0.03

// A substitutionError says that a driver accepted a setting, and then used another.
type substitutionError struct{ setting, asked, got string }

func (e *substitutionError) Error() string {
	return fmt.Sprintf("the driver set %[1]s=%[2]s in place of %[1]s=%[3]s; choose what the port supports, at both ends", e.setting, e.got, e.asked)
}

// checkApplied compares l with the settings that were read back from a port.
func (l Line) checkApplied(got Line) error {
	switch {
	case float64(max(got.Baud-l.Baud, l.Baud-got.Baud)) > baudTolerance*float64(l.Baud):
		return &substitutionError{"baud", fmt.Sprint(l.Baud), fmt.Sprint(got.Baud)}
	case got.Bits != l.Bits:
		return &substitutionError{"bits", fmt.Sprint(l.Bits), fmt.Sprint(got.Bits)}
	case got.Parity != l.Parity:
		return &substitutionError{"parity", parityWords[l.Parity], parityWords[got.Parity]}
	case got.Stop != l.Stop:
		return &substitutionError{"stop", stopWords[l.Stop], stopWords[got.Stop]}
	case got.Flow != l.Flow:
		return &substitutionError{"flow", flowWords[l.Flow], flowWords[got.Flow]}
	}
	return nil
}
