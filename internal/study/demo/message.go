package demo

import (
	"io"
	"strings"
	"unicode/utf8"

	"github.com/sssc/sssc/internal/text"
)

// maxMessage is how much of a user's file is sent.
const maxMessage = 1 << 20

// Each line is rowSize bytes long.
const builtIn = `06:00 buoy 17 is awake.
06:10 wind 12 kn, west.
06:20 swell 1.4 metres.
06:30 water 11 degrees.
06:40 battery is at 93%
06:50 a ship passes by.
07:00 wind 19 kn, west.
07:10 swell 2.1 metres.
07:20 pressure falling.
07:30 wind 31 kn, gale.
07:40 the anchor holds.
07:50 all is well here.
`

// A Message is what the demo sends.
type Message struct {
	data   []byte
	origin string // where it came from, in words that can follow its length in a sentence
}

// BuiltIn returns the text that is sent when the user names none.
func BuiltIn() Message { return Message{[]byte(builtIn), "of text"} }

// Read returns the start of a user's file: as clean UTF-8 if it is text, and
// otherwise as it is. For an empty file the error is io.EOF.
func Read(r io.Reader) (Message, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxMessage+1))
	if err != nil {
		return Message{}, err
	}
	m := Message{data, "of your file"}
	if len(data) > maxMessage {
		m = Message{data[:maxMessage], "from your file"}
	}
	// The cut may have split the last character.
	decoded := strings.TrimSuffix(text.Decode(m.data), string(utf8.RuneError))
	if decoded != "" && !strings.ContainsAny(decoded, "\x00"+string(utf8.RuneError)) {
		m.data = []byte(decoded)
	}
	if len(m.data) == 0 {
		return Message{}, io.EOF
	}
	return m, nil
}

// A row is the part of the message on one line of the screen.
type row struct{ from, to int }

func (r row) holds(at int) bool { return r.from <= at && at < r.to }

// rows cuts the message between characters.
func (m Message) rows() (rows []row) {
	for from := 0; from < len(m.data); {
		to := from
		for to < len(m.data) {
			_, size := utf8.DecodeRune(m.data[to:])
			if to+size > from+rowSize {
				break
			}
			to += size
		}
		rows, from = append(rows, row{from, to}), to
	}
	return rows
}
