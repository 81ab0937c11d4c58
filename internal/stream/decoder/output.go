package decoder

// An Output is one of plaintext, a run of zeros, an event, or the end.
type Output struct {
	Data     []byte
	Verified bool // whether Data is known to be the sender's
	Zeros    int64
	offset   uint64 // of Data or Zeros, in the plaintext

	Event Event // if its Kind is not 0

	// End is io.EOF at the end of the input or of what was wanted of it, whether or not
	// there was harm. Any other error says why nothing more can come out.
	End error
}

// HasBytes reports whether the Output is plaintext or zeros.
func (o *Output) HasBytes() bool { return len(o.Data) > 0 || o.Zeros > 0 }

// Outputs are what one call of Decode has found, in order.
type Outputs []Output

func (o *Outputs) addEvent(e Event) { *o = append(*o, Output{Event: e}) }

func (o *Outputs) addEnd(end error) { *o = append(*o, Output{End: end}) }

func (o *Outputs) addZeros(length, offset uint64) {
	*o = append(*o, Output{Zeros: int64(length), offset: offset})
}

func (o *Outputs) addUnverified(data []byte, offset uint64) {
	if len(data) > 0 {
		*o = append(*o, Output{Data: data, offset: offset})
	}
}

// addVerified joins plaintext to the Output before, if it follows that in memory
// too. Many frames then leave in one Write.
func (o *Outputs) addVerified(data []byte, offset uint64) {
	if len(data) == 0 {
		return
	}
	if n := len(*o); n > 0 && (*o)[n-1].Verified {
		last := &(*o)[n-1]
		room := last.Data[len(last.Data):cap(last.Data)]
		if len(room) >= len(data) && &room[0] == &data[0] {
			last.Data = last.Data[:len(last.Data)+len(data)]
			return
		}
	}
	*o = append(*o, Output{Data: data, Verified: true, offset: offset})
}

// hasEnded reports whether the last Output is the end.
func (o Outputs) hasEnded() bool { return len(o) > 0 && o[len(o)-1].End != nil }
