package archive

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/sssc/sssc"
)

// pipes deliver the same bytes in different pieces.
var pipes = map[string]func(io.Reader) io.Reader{
	"half":        iotest.HalfReader,
	"bytes":       iotest.OneByteReader,
	"end at once": iotest.DataErrReader,
}

func TestPipes(t *testing.T) {
	stream := randomBytes(1, 30_000)
	file := pack(stream, 0)
	other := slices.Concat(stream[:100], []byte(magic[:5]), stream[:9], []byte(magic+"\x01"), stream, []byte(magic[:3]))
	for name, c := range map[string]struct {
		input, want []byte
		isArchive   bool
		damage      error
	}{
		"whole":          {file, stream, true, nil},
		"empty stream":   {pack(nil, 0), nil, true, nil},
		"two archives":   {slices.Concat(file, file), slices.Concat(stream, stream), true, nil},
		"no archive":     {other, other, false, nil},
		"nothing":        {nil, nil, false, nil},
		"damaged parity": {overwrite(file, len(file)-10_000, 9000), stream, true, ErrDamagedPipe},
		"parity cut off": {file[:len(file)-BlockSize], stream, true, ErrDamagedPipe},
		"block cut out":  {cutOut(file, BlockSize, BlockSize), cutOut(stream, payloadSize, payloadSize), true, ErrDamagedPipe},
		"first cut off":  {file[BlockSize:], stream[payloadSize:], true, ErrDamagedPipe},
		"more after it":  {slices.Concat(file, other), slices.Concat(stream, other), true, ErrDamagedPipe},
	} {
		for kind, pipe := range pipes {
			r := NewPipeReader(pipe(bytes.NewReader(c.input)))
			got, err := io.ReadAll(r)
			if err != nil || !bytes.Equal(got, c.want) || r.IsArchive() != c.isArchive || r.Damage() != c.damage {
				t.Errorf("%s, %s: %d bytes, %v, %v, %v", name, kind, len(got), err, r.IsArchive(), r.Damage())
			}
		}
	}
}

func TestAPipedArchiveWhoseStartIsGoneIsStillUnwrapped(t *testing.T) {
	// Frames this short verify before the first magic number comes.
	s := newSample(sssc.AESGCM, 600_000, 0, &sssc.WriterOptions{FrameSize: 100})
	r := NewPipeReader(bytes.NewReader(s.file[500:]))
	got, err := io.ReadAll(must(sssc.NewReader(r, s.key, nil)))
	if !errors.Is(err, sssc.ErrDamaged) || r.Damage() != ErrDamagedPipe {
		t.Errorf("%v, %v", err, r.Damage())
	}
	if len(got) < len(s.plaintext)-600 || !bytes.HasSuffix(s.plaintext, got[BlockSize:]) {
		t.Errorf("%d bytes came out", len(got))
	}
}

func TestAPipeHoldsBackNothingOfALiveStream(t *testing.T) {
	for n := range len(magic) {
		frame := []byte("a frame that ends with" + magic[:n])
		r := NewPipeReader(iotest.TimeoutReader(io.MultiReader(bytes.NewReader(frame), bytes.NewReader([]byte("!")))))
		got, err := io.ReadAll(r)
		if err != iotest.ErrTimeout || !bytes.Equal(got, frame) {
			t.Errorf("%q, %v", got, err)
		}
		if rest := must(io.ReadAll(r)); string(rest) != "!" {
			t.Errorf("after the error: %q", rest)
		}
	}
}

// Long reads of another form are only sampled, which must miss no archive.
func TestTheShortestArchiveIsFoundAnywhereInALongPipe(t *testing.T) {
	other, file := randomBytes(1, 700_000), pack([]byte("stream"), 0)
	for at := 480_000; at < 540_000; at += 509 {
		r := NewPipeReader(bytes.NewReader(slices.Concat(other[:at], file, other[at:])))
		var got bytes.Buffer
		_, err := io.CopyBuffer(struct{ io.Writer }{&got}, r, make([]byte, 64*BlockSize))
		// Where a read ends within the first magic number, the start of that comes out too.
		rest, hasStart := bytes.CutPrefix(got.Bytes(), other[:at])
		extra, hasEnd := bytes.CutSuffix(rest, append([]byte("stream"), other[at:]...))
		if err != nil || !r.IsArchive() || !hasStart || !hasEnd || !bytes.HasPrefix([]byte(magic), extra) {
			t.Fatalf("at %d: %d bytes, %v", at, got.Len(), err)
		}
	}
}
