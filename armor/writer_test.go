package armor

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/sssc/sssc"
)

// literalLine follows docs/reference/armor.md bit by bit, and shares no code with the writer.
func literalLine(data []byte, offset int) string {
	const digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	inDigits := func(bits string) (text string) {
		for bits += "00000"; len(bits) >= 6; bits = bits[6:] {
			var value int
			fmt.Sscanf(bits[:6], "%b", &value)
			text += digits[value : value+1]
		}
		return text
	}
	bits := fmt.Sprintf("%06b%b%011b", len(data), 1-min(offset, 1), offset%2048)
	for _, b := range data {
		bits += fmt.Sprintf("%08b", b)
	}
	covered := inDigits(bits)
	crc := ^uint32(0)
	for _, c := range []byte(covered) {
		crc ^= uint32(c)
		for range 8 {
			crc = crc>>1 ^ 0x82f63b78*(crc&1)
		}
	}
	return "." + covered + inDigits(fmt.Sprintf("%024b", ^crc&0xffffff)) + "\n"
}

func TestWriterFollowsTheDefinition(t *testing.T) {
	var pieces [][]byte
	want := "-----BEGIN SSSC STREAM-----\n"
	offset := 0
	for size := range 110 {
		piece := noise(byte(size), size)
		pieces = append(pieces, piece)
		for at := 0; at < size; at += 48 {
			want += literalLine(piece[at:min(at+48, size)], offset+at)
		}
		offset += size
	}
	if got := armored(pieces...); got != want+"-----END SSSC STREAM-----\n" {
		t.Errorf("got\n%.400s\nwant\n%.400s", got, want)
	}
}

// The vector is frozen: every later version must read it alike.
func TestFrozenVector(t *testing.T) {
	text, err := os.ReadFile("testdata/vector.txt")
	if err != nil {
		t.Fatal(err)
	}
	data := make([]byte, 2200)
	for i := range data {
		data[i] = byte(i)
	}
	if got := decodeAll(t, string(text)); !bytes.Equal(got, data) {
		t.Errorf("read %x", got)
	}
	if got := armored(data[:1], data[1:3], data[3:]); got != string(text) {
		t.Errorf("wrote\n%s", got)
	}
}

func TestAFlushGetsThroughAtOnce(t *testing.T) {
	key := newKey(t, 8)
	var text bytes.Buffer
	w, err := sssc.NewWriter(NewWriter(&text), key, nil)
	if err != nil {
		t.Fatal(err)
	}
	src := new(feed)
	r, err := sssc.NewReader(NewReader(src), key, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, message := range []string{"a", "the pump has stopped\n", strings.Repeat("x", 1000)} {
		io.WriteString(w, message)
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
		src.pieces = []string{string(text.Next(text.Len()))}
		if got, err := io.ReadAll(r); string(got) != message || !errors.Is(err, errWouldWait) {
			t.Errorf("sent %.20q, got %.20q, %v", message, got, err)
		}
	}
}

// A fullDisk takes so many writes, and then fails with err, or in silence.
type fullDisk struct {
	writes int
	err    error
}

func (d *fullDisk) Write(p []byte) (int, error) {
	d.writes--
	if d.writes < 0 {
		return 0, d.err
	}
	return len(p), nil
}

func TestWriteErrorsStay(t *testing.T) {
	full := errors.New("full")
	for cause, want := range map[error]error{full: full, nil: io.ErrShortWrite} {
		w := NewWriter(&fullDisk{writes: 1, err: cause})
		if n, err := w.Write(make([]byte, 3*batchBytes)); n != batchBytes || err != want {
			t.Errorf("wrote %d bytes, %v", n, err)
		}
		if err := w.Close(); err != want {
			t.Errorf("Close: %v", err)
		}
	}
	if err := NewWriter(&fullDisk{err: full}).Close(); err != full {
		t.Errorf("Close alone: %v", err)
	}
}

func TestAClosedWriterWritesNoMore(t *testing.T) {
	var text strings.Builder
	w := NewWriter(&text)
	if err := errors.Join(w.Close(), w.Close()); err != nil {
		t.Fatal(err)
	}
	if _, err := w.Write([]byte("late")); err != errClosed || text.String() != beginLine+endLine {
		t.Errorf("%v; wrote %q", err, text.String())
	}
}

func BenchmarkWriter(b *testing.B) {
	data := noise(1, 1<<20)
	w := NewWriter(io.Discard)
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		w.Write(data)
	}
}
