package sssc

// An output is one of plaintext, a run of zeros, an event, or the end.
type output struct {
	data     []byte
	verified bool
	zeros    int64
	offset   uint64 // of data or zeros, in the plaintext

	event    Event
	harmless bool // whether the output can be whole in spite of the event

	err error
}

func (o *output) isBytes() bool { return len(o.data) > 0 || o.zeros > 0 }

// outputs are what a decoder has found and the Reader has yet to give out.
type outputs struct {
	items []output
	taken int
}

func (o *outputs) add(item output) { o.items = append(o.items, item) }
func (o *outputs) isEmpty() bool   { return o.taken == len(o.items) }

// isFinal reports whether the last item is the end.
func (o *outputs) isFinal() bool { return len(o.items) > 0 && o.items[len(o.items)-1].err != nil }

// addVerified joins plaintext to the item before, if it follows that in memory
// too. Many frames then leave in one Write.
func (o *outputs) addVerified(data []byte, offset uint64) {
	if len(data) == 0 {
		return
	}
	if n := len(o.items); n > 0 && o.items[n-1].verified {
		last := &o.items[n-1]
		if rest := last.data[len(last.data):cap(last.data)]; len(rest) >= len(data) && &rest[0] == &data[0] {
			last.data = last.data[:len(last.data)+len(data)]
			return
		}
	}
	o.add(output{data: data, verified: true, offset: offset})
}

func (o *outputs) addGuess(data []byte, offset uint64) {
	if len(data) > 0 {
		o.add(output{data: data, offset: offset})
	}
}
