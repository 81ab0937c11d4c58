package decoder

import "github.com/sssc/sssc/internal/stream/reorder"

// maxGuesses bounds the salvaged plaintext that waits to see whether parity makes it needless.
const maxGuesses = 32 << 20

// A gap is a place where the frames of a stream with parity have skipped plaintext.
// It keeps what the gap's event and output will need, once its fate is known.
type gap struct {
	offset     uint64
	wireOffset int64
	guess      []byte // salvaged plaintext, from offset on
}

// gaps are those of one stream that are not given out yet. The zero value has none.
type gaps struct {
	list    []gap // in order
	guessed int   // the length of all their guesses
}

// latest returns the gap that begins at an offset, which is new unless it is the last.
func (g *gaps) latest(offset uint64) *gap {
	if len(g.list) == 0 || g.list[len(g.list)-1].offset != offset {
		g.list = append(g.list, gap{offset: offset})
	}
	return &g.list[len(g.list)-1]
}

func (g *gaps) begin(offset uint64, wireOffset int64) { g.latest(offset).wireOffset = wireOffset }

func (g *gaps) keepGuess(offset uint64, guess []byte) {
	if len(guess) == 0 || g.guessed+len(guess) > maxGuesses {
		return
	}
	latest := g.latest(offset)
	latest.guess = append(latest.guess, guess...)
	g.guessed += len(guess)
}

// guessAt returns what was salvaged after the last frame, which ends at an offset.
func (g *gaps) guessAt(offset uint64) []byte { return g.latest(offset).guess }

// around returns the gap that holds an offset, and forgets those before it.
func (g *gaps) around(offset uint64) gap {
	for len(g.list) > 1 && g.list[1].offset <= offset {
		g.guessed -= len(g.list[0].guess)
		g.list[0] = gap{}
		g.list = g.list[1:]
	}
	if len(g.list) == 0 || g.list[0].offset > offset {
		return gap{offset: offset}
	}
	return g.list[0]
}

// guessFor returns the part of the gap's guess that stands for a lost range. The
// damaged wire may also have held parity, which is left out this way.
func (g gap) guessFor(lost reorder.Range) []byte {
	length := uint64(len(g.guess))
	return g.guess[min(lost.From-g.offset, length):min(lost.To-g.offset, length)]
}
