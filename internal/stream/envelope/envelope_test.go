package envelope

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/testutil/streamtest"
)

var errNotMine = errors.New("not mine")

// The tests' envelopes hide nothing: a secret, and then a word that says what to do with it.
func newEnvelope(name, verdict string, size int) []byte {
	envelope := streamtest.Bytes(streamtest.Seeded(name), size)
	copy(envelope[keys.SecretSize:], verdict)
	return envelope
}

// newIdentity returns a key that opens the envelopes which say "open", and counts its tries.
func newIdentity(tries *int) *keys.Key {
	return keys.NewUnwrapping(func(envelope []byte) ([]byte, error) {
		*tries++
		switch verdict := string(envelope[keys.SecretSize:]); {
		case strings.HasPrefix(verdict, "open"):
			return envelope[:keys.SecretSize], nil
		case strings.HasPrefix(verdict, "slow"):
			return nil, fmt.Errorf("%w: not now", ErrTooMuchWork)
		}
		return nil, errNotMine
	})
}

// A sender writes the wire of one stream that carries its key.
type sender struct {
	copied *Copy
	sealer frame.Sealer
}

func newSender(envelope []byte) *sender {
	frames := keys.Must(codec.New(keys.FromSecret(envelope[:keys.SecretSize]), keys.SealedFormat))
	return &sender{keys.Must(NewCopy(envelope)), frames.NewSealer(frame.ID{1})}
}

func (s *sender) seal(payload []byte, flags frame.Flags) []byte {
	wire, _, err := s.sealer.Seal(nil, payload, flags, nil)
	return keys.Must(wire, err)
}

func (s *sender) envelope() []byte {
	return append(slices.Concat(s.copied.Frames...), s.seal(s.copied.Voucher, frame.Control)...)
}

func (s *sender) text(text string) []byte { return s.seal([]byte(text), 0) }

func (s *sender) whole(text string) []byte {
	return slices.Concat(s.envelope(), s.text(text), s.seal(nil, frame.Final))
}

func publicFrames(wire []byte) (frames []frame.Frame) {
	scanner := keys.Must(PublicCodec()).NewScanner(frame.ScanOptions{})
	scanner.Feed(wire)
	for f, ok := scanner.Next(); ok; f, ok = scanner.Next() {
		f.Payload = bytes.Clone(f.Payload)
		frames = append(frames, f)
	}
	return frames
}

// scanAll returns the plaintext of the frames that a Scanner finds, and the wire that it skips.
func scanAll(s *Scanner, wire io.Reader) (text string, skipped int64) {
	for {
		for f, ok := s.Next(); ok; f, ok = s.Next() {
			skipped += f.Skipped
			if f.Flags&frame.Control == 0 {
				text += string(f.Payload)
			}
		}
		if n, _ := s.Fill(wire); n == 0 {
			return text, skipped
		}
	}
}

func scan(opts ScanOptions, wire ...[]byte) (text string, skipped int64) {
	return scanAll(keys.Must(NewScanner(newIdentity(new(int)), opts)), bytes.NewReader(slices.Concat(wire...)))
}

func TestACopyKnowsItsSizeAndItsLimits(t *testing.T) {
	for _, size := range []int{40, PieceSize, PieceSize + 1, MaxSize} {
		s := newSender(newEnvelope("size", "open", size))
		if got := len(s.envelope()); got != s.copied.Size() || len(s.copied.Frames) != (size+PieceSize-1)/PieceSize {
			t.Errorf("%d bytes take %d in %d frames, and are said to take %d", size, got, len(s.copied.Frames), s.copied.Size())
		}
	}
	for _, size := range []int{0, MaxSize + 1} {
		if _, err := NewCopy(make([]byte, size)); err == nil {
			t.Errorf("an envelope of %d bytes was taken", size)
		}
	}
}

func TestPiecesCombineInAnyOrderAndOpenOnce(t *testing.T) {
	envelope := newEnvelope("pieces", "open", 3*PieceSize)
	pieces := publicFrames(newSender(envelope).envelope())
	forged := pieces[1]
	forged.Payload = make([]byte, PieceSize)
	tries := 0
	opener := NewOpener(newIdentity(&tries))
	for i, piece := range []frame.Frame{pieces[2], forged, pieces[0]} {
		if opener.Add(piece) != nil {
			t.Fatalf("it opened at piece %d", i)
		}
	}
	key := opener.Add(pieces[1])
	if key == nil || !bytes.Equal(key.Envelope(), envelope) || opener.Add(pieces[0]) != key || tries != 1 {
		t.Errorf("got %v after %d tries", key != nil, tries)
	}
}

func TestAnEnvelopeThatWasNotTriedIsToldFromOneThatFailed(t *testing.T) {
	failed := newSender(newEnvelope("a", "shut", 100)).envelope()
	wire := slices.Concat(failed, newSender(newEnvelope("b", "slow", 1000)).envelope())
	opener := NewOpener(newIdentity(new(int)))
	pieces := publicFrames(wire)
	opener.Add(pieces[0])
	if _, ok := opener.TakeUntried(); ok || opener.Err() != errNotMine {
		t.Fatalf("after a failure: %v", opener.Err())
	}
	opener.Add(pieces[1])
	opener.Add(pieces[2])
	offset, ok := opener.TakeUntried()
	if !ok || offset != int64(len(failed)) || !errors.Is(opener.Err(), ErrTooMuchWork) || !errors.Is(opener.Err(), errNotMine) {
		t.Errorf("after a refusal: at %d, %v", offset, opener.Err())
	}
	if _, again := opener.TakeUntried(); again {
		t.Error("it was told twice")
	}
}

func TestOnlyACopyThatItsVoucherMatchesIsNotSkippedWire(t *testing.T) {
	wire := newSender(newEnvelope("voucher", "open", 600)).whole("text")
	if text, skipped := scan(ScanOptions{}, wire); text != "text" || skipped != 0 {
		t.Errorf("got %q, and skipped %d", text, skipped)
	}
	s := newSender(newEnvelope("voucher", "open", 600))
	first, spoiled := s.envelope(), s.envelope()
	spoiled[0] ^= 1
	if text, skipped := scan(ScanOptions{}, first, spoiled, s.text("text")); text != "text" || skipped != int64(len(spoiled)) {
		t.Errorf("got %q, and skipped %d of a spoiled copy's %d bytes", text, skipped, len(spoiled))
	}
}

func TestThereIsNoLimitOnTheNumberOfEnvelopes(t *testing.T) {
	var wire []byte
	var want string
	for i := range 600 {
		verdict, text := "shut", fmt.Sprint(i, " ")
		if i%2 == 1 && i > 200 {
			verdict = "open"
			want += text
		}
		wire = append(wire, newSender(newEnvelope(text, verdict, 40)).whole(text)...)
	}
	// Without Follow too, the search goes on after each stream's end.
	for _, follow := range []bool{false, true} {
		if got, _ := scan(ScanOptions{Follow: follow}, wire); got != want {
			t.Errorf("following %v: got %d bytes of %d", follow, len(got), len(want))
		}
	}
}

func TestOnlyFollowTakesUpAKeyInMidStream(t *testing.T) {
	a, b := newSender(newEnvelope("a", "open", 40)), newSender(newEnvelope("b", "open", 40))
	wire := slices.Concat(a.envelope(), a.text("1"), b.text("2"), b.envelope(), a.text("3"), b.text("4"))
	for follow, want := range map[bool]string{false: "13", true: "1234"} {
		if got, _ := scan(ScanOptions{Follow: follow}, wire); got != want {
			t.Errorf("following %v: got %q, want %q", follow, got, want)
		}
	}
}

func TestAWireThatCanBeReadAgainIsNotKept(t *testing.T) {
	s := newSender(newEnvelope("late", "open", 40))
	wire := bytes.NewReader(slices.Concat(s.text("early "), make([]byte, 4*shortBacklog), s.whole("late")))
	rewinds := 0
	scanner := keys.Must(NewScanner(newIdentity(new(int)), ScanOptions{Rewind: func() bool {
		rewinds++
		wire.Seek(0, io.SeekStart)
		return true
	}}))
	largest := int64(0)
	text, _ := scanAll(scanner, readerFunc(func(p []byte) (int, error) {
		if scanner.key == nil {
			largest = max(largest, scanner.backlog.end-scanner.backlog.start)
		}
		return wire.Read(p)
	}))
	if text != "early late" || rewinds != 1 || largest > shortBacklog {
		t.Errorf("got %q after %d rewinds, with a backlog of %d", text, rewinds, largest)
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestOneIDHasAnotherNameUnderEachWrappedKey(t *testing.T) {
	id := frame.ID{1}
	names := map[frame.ID]bool{id: true}
	for _, seed := range []string{"a", "b"} {
		envelope := newEnvelope(seed, "open", 40)
		names[NewNamer(keys.NewWrapped(envelope[:keys.SecretSize], envelope)).Name(id)] = true
	}
	if len(names) != 3 || NewNamer(keys.FromSecret(make([]byte, keys.SecretSize))).Name(id) != id {
		t.Errorf("the names are %v", names)
	}
}
