package endpoint

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.bug.st/serial"
)

// A Line is the settings of a serial port.
type Line struct {
	Baud, Bits int
	Parity     serial.Parity
	Stop       serial.StopBits
	RTS, DTR   bool
	Flow       Flow
}

// A Flow is a kind of flow control.
type Flow int

// The kinds of flow control. XON/XOFF is none of them, for ciphertext holds those bytes.
const (
	NoFlow Flow = iota
	RTSCTS
)

const (
	minBaud = 50
	maxBaud = 100_000_000
)

var defaultLine = Line{Baud: 115200, Bits: 8, RTS: true, DTR: true}

// The words for each setting, in the order of their values.
var (
	parityWords = []string{"none", "odd", "even", "mark", "space"}
	stopWords   = []string{"1", "1.5", "2"}
	bitsWords   = []string{"5", "6", "7", "8"}
	switchWords = []string{"off", "on"}
	flowWords   = []string{"none", "rtscts"}
)

func (l *Line) set(name, value string) (err error) {
	choose := func(words []string) int {
		i := slices.Index(words, value)
		if i < 0 {
			err = fmt.Errorf("%s cannot be %q; use one of: %s", name, value, strings.Join(words, ", "))
		}
		return i
	}
	switch name {
	case "baud":
		l.Baud, err = strconv.Atoi(value)
		if err != nil || l.Baud < minBaud || l.Baud > maxBaud {
			return fmt.Errorf("baud cannot be %q; write a rate from %d to %d, such as 9600 or 115200", value, minBaud, maxBaud)
		}
	case "bits":
		l.Bits = 5 + choose(bitsWords)
	case "parity":
		l.Parity = serial.Parity(choose(parityWords))
	case "stop":
		l.Stop = serial.StopBits(choose(stopWords))
	case "rts":
		l.RTS = choose(switchWords) == 1
	case "dtr":
		l.DTR = choose(switchWords) == 1
	case "flow":
		l.Flow = Flow(choose(flowWords))
	default:
		return fmt.Errorf("%q is not a setting; use baud, bits, parity, stop, flow, rts, dtr or fec", name)
	}
	return err
}

// String gives the baud rate, and whatever else differs from the default.
func (l Line) String() string {
	s := "baud=" + strconv.Itoa(l.Baud)
	if l.Bits != defaultLine.Bits {
		s += "&bits=" + strconv.Itoa(l.Bits)
	}
	if l.Parity != defaultLine.Parity {
		s += "&parity=" + parityWords[l.Parity]
	}
	if l.Stop != defaultLine.Stop {
		s += "&stop=" + stopWords[l.Stop]
	}
	if l.Flow != defaultLine.Flow {
		s += "&flow=" + flowWords[l.Flow]
	}
	if !l.RTS {
		s += "&rts=off"
	}
	if !l.DTR {
		s += "&dtr=off"
	}
	return s
}

func (l Line) byteTime() time.Duration {
	halfBits := 2*(1+l.Bits) + 2 + int(l.Stop)
	if l.Parity != serial.NoParity {
		halfBits += 2
	}
	return time.Duration(halfBits) * time.Second / time.Duration(2*l.Baud)
}

func (l Line) mode() *serial.Mode {
	mode := &serial.Mode{BaudRate: l.Baud, DataBits: l.Bits, Parity: l.Parity, StopBits: l.Stop}
	// Both lines are on anyway, and a port without them refuses to set them.
	if !l.RTS || !l.DTR {
		mode.InitialStatusBits = &serial.ModemOutputBits{RTS: l.RTS, DTR: l.DTR}
	}
	return mode
}
