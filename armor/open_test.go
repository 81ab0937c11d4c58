package armor

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

func openAll(src io.Reader, key *sssc.Key, opts sssc.ReaderOptions) (plaintext []byte, r *Reader, err error) {
	r, err = Open(src, key, &Options{Reader: opts})
	if err != nil {
		return nil, nil, err
	}
	plaintext, err = io.ReadAll(r)
	return plaintext, r, err
}

// inPieces is a pipe whose reads give from 1 to most bytes.
func inPieces(input []byte, most int) io.Reader {
	random, src := rand.New(rand.NewPCG(1, uint64(most))), bytes.NewReader(input)
	return pipe(readFunc(func(p []byte) (int, error) { return src.Read(p[:min(len(p), 1+random.IntN(most))]) }))
}

type readFunc func([]byte) (int, error)

func (f readFunc) Read(p []byte) (int, error) { return f(p) }

func written(form Form, stream []byte) []byte {
	switch form {
	case Armor:
		return []byte(armored(stream))
	case Base64:
		return []byte(wrappedBase64(stream, 76))
	}
	return stream
}

var allForms = []Form{Binary, Armor, Base64}

func TestOpenReadsEachForm(t *testing.T) {
	key, plaintext := newKey(t, 8), noise(1, 5000)
	for _, form := range allForms {
		stream := encrypt(t, key, plaintext)
		input := written(form, stream)
		for _, src := range []io.Reader{bytes.NewReader(input), inPieces(input, 9)} {
			got, r, err := openAll(src, key, sssc.ReaderOptions{})
			if err != nil || !bytes.Equal(got, plaintext) || r.Form() != form || r.Decoded() != int64(len(stream)) {
				t.Errorf("%v: %d bytes, %v", form, len(got), err)
			}
		}
		part, _, err := openAll(bytes.NewReader(input), key, sssc.ReaderOptions{Range: &sssc.Range{Offset: 3000, Length: 10}})
		if err != nil || !bytes.Equal(part, plaintext[3000:3010]) {
			t.Errorf("a range of %v: %v", form, err)
		}
	}
}

func TestStreamsOfAnyFormsFollowEachOther(t *testing.T) {
	for _, unit := range []int{8, 32} {
		key := newKey(t, unit)
		for order := range 27 {
			forms := []Form{Form(order / 9), Form(order / 3 % 3), Form(order % 3)}
			var input, want []byte
			for i, form := range forms {
				plaintext := noise(byte(i), []int{9, 7000, 300}[(order+i)%3])
				input = append(input, written(form, encrypt(t, key, plaintext))...)
				want = append(want, plaintext...)
			}
			for _, most := range []int{1 << 20, 500, 3} {
				src := inPieces(input, most)
				if most > len(input) {
					src = bytes.NewReader(input)
				}
				got, r, err := openAll(src, key, sssc.ReaderOptions{Follow: true})
				if err == nil && r.Form() != forms[0] {
					t.Errorf("unit %d, %v begins as %v", unit, forms, r.Form())
				}
				if !bytes.Equal(got, want) || r.Streams() != 3 || r.Stats().Lost != 0 || r.Stats().Truncated {
					t.Fatalf("unit %d, %v in reads of %d: %d bytes of %d, %v", unit, forms, most, len(got), len(want), err)
				}
				// A read that ends just after text has begun lets its first bytes pass as noise.
				if most > len(input) && err != nil {
					t.Errorf("unit %d, %v: %v", unit, forms, err)
				}
			}
		}
	}
}

// Ciphertext may end in bytes that are base64 digits, and so shift the digits that follow.
func TestBase64IsFoundWhateverItIsGluedTo(t *testing.T) {
	key, plaintext := newKey(t, 8), noise(1, 3000)
	first, second := encrypt(t, key, []byte("first")), encrypt(t, key, plaintext)
	for _, width := range []int{76, 64, 1 << 20} {
		for glued := range 6 {
			input := slices.Concat(first, []byte("\x80?"), []byte("Ab3/x")[:glued], []byte(wrappedBase64(second, width)))
			for _, src := range []io.Reader{bytes.NewReader(input), inPieces(input, 30)} {
				if got, _, _ := openAll(src, key, sssc.ReaderOptions{Follow: true}); string(got) != "first"+string(plaintext) {
					t.Errorf("lines of %d after %d digits: %d bytes", width, glued, len(got))
				}
			}
			var extracted bytes.Buffer
			if err := Extract(&extracted, bytes.NewReader(append(noise(2, 100000), input...)), key); err != nil || !bytes.Contains(extracted.Bytes(), second) {
				t.Errorf("lines of %d after %d digits: extracted %d bytes, %v", width, glued, extracted.Len(), err)
			}
		}
	}
}

func TestAStreamIsFoundAtTheEndOfALongIsland(t *testing.T) {
	key, plaintext := newKey(t, 8), noise(1, 3000)
	stream := append(noise(2, maxKept), encrypt(t, key, plaintext)...)
	for _, width := range []int{76, 1 << 30} {
		input := append(encrypt(t, key, []byte("first")), "\x80ab"+wrappedBase64(stream, width)...)
		if got, _, _ := openAll(bytes.NewReader(input), key, sssc.ReaderOptions{Follow: true}); string(got) != "first"+string(plaintext) {
			t.Errorf("lines of %d: %d bytes", width, len(got))
		}
	}
}

// Under unit 32, a byte too many before a stream would put all of it out of step.
func TestABinaryStreamIsFoundInAnyPhase(t *testing.T) {
	key, plaintext := newKey(t, 32), noise(1, 30000)
	stream, note := encrypt(t, key, plaintext), armored(encrypt(t, key, []byte("note")))
	stranger := armored(noise(2, 300))
	for shift := range wordSize {
		got, _, _ := openAll(strings.NewReader(note+strings.Repeat("\n", shift)+string(stream)), key, sssc.ReaderOptions{Follow: true})
		if string(got) != "note"+string(plaintext) {
			t.Errorf("after %d empty lines: %d bytes", shift, len(got))
		}
		overwritten := bytes.Clone(stream)
		copy(overwritten[10000+shift:], stranger)
		if got, _, _ := openAll(bytes.NewReader(overwritten), key, sssc.ReaderOptions{}); !bytes.HasSuffix(got, plaintext[15000:]) {
			t.Errorf("with armor at %d: %d bytes", 10000+shift, len(got))
		}
	}
}

func TestNoiseWithinAStreamOfTextIsNoChangeOfForm(t *testing.T) {
	key, plaintext := newKey(t, 8), noise(1, 30000)
	text := fold(armored(encrypt(t, key, plaintext)), 25)
	middle := len(text)/2 + strings.Index(text[len(text)/2:], ".")
	input := text[:middle] + string(noise(2, 3*bulk)) + "\n" + text[middle:]
	if got, _, err := openAll(strings.NewReader(input), key, sssc.ReaderOptions{}); err != nil || !bytes.Equal(got, plaintext) {
		t.Errorf("%d bytes, %v", len(got), err)
	}
}

func TestBulkAfterTextIsNoise(t *testing.T) {
	for _, form := range []Form{Armor, Base64} {
		key := newKey(t, 8)
		// Only its padding shows where base64 ends, and one of these lengths has some.
		text := written(form, encrypt(t, key, noise(1, 500)))
		if !bytes.Contains(text, []byte("=")) {
			text = written(form, encrypt(t, key, noise(1, 501)))
		}
		_, r, err := openAll(bytes.NewReader(append(text, noise(2, 3*bulk)...)), key, sssc.ReaderOptions{})
		if !errors.Is(err, sssc.ErrDamaged) || r.Stats().Noise < 3*bulk {
			t.Errorf("noise after %v: %+v", form, r.Stats())
		}
		for _, padding := range []string{"\x00", "\x1a", "Привет. "} {
			if _, _, err := openAll(strings.NewReader(string(text)+strings.Repeat(padding, 2*bulk)), key, sssc.ReaderOptions{}); err != nil {
				t.Errorf("%q after %v: %v", padding, form, err)
			}
		}
	}
}

func TestARangeIsOfTheFirstStreamThatOpens(t *testing.T) {
	const mine = "mine"
	wrap := func(owner string) *sssc.Key {
		key, _ := sssc.NewWrappedKey(func(secret []byte) ([]byte, error) { return append(secret, owner...), nil })
		return key
	}
	identity := sssc.NewUnwrappingKey(func(wrapped []byte) ([]byte, error) {
		if secret, ok := bytes.CutSuffix(wrapped, []byte(mine)); ok {
			return secret, nil
		}
		return nil, errors.New("not mine")
	})
	for _, form := range allForms {
		input := slices.Concat(encrypt(t, wrap("other"), noise(1, 900)), written(form, encrypt(t, wrap(mine), []byte("the first"))), encrypt(t, wrap(mine), []byte("the second")))
		if got, _, err := openAll(bytes.NewReader(input), identity, sssc.ReaderOptions{Range: &sssc.Range{Offset: 4, Length: 5}}); string(got) != "first" || err != nil {
			t.Errorf("%v: got %q, %v", form, got, err)
		}
	}
}

func TestWordsNeitherHideAStreamNorChangeOne(t *testing.T) {
	key, plaintext := newKey(t, 8), noise(1, 20000)
	stream := encrypt(t, key, plaintext)
	words := strings.Repeat("Привет, here is the file that you asked for.\n", 50)

	mail := words + prefixed("é> ", armored(stream)) + words
	if got, _, err := openAll(strings.NewReader(mail), key, sssc.ReaderOptions{}); err != nil || !bytes.Equal(got, plaintext) {
		t.Errorf("armor among words: %d bytes, %v", len(got), err)
	}
	second := encrypt(t, key, []byte("second"))
	if got, _, _ := openAll(strings.NewReader(mail+string(second)), key, sssc.ReaderOptions{Follow: true}); !bytes.HasSuffix(got, []byte("second")) {
		t.Error("a binary stream after the words was not read")
	}

	// Base64 that is not of this key is noise like any other, byte for byte.
	stranger := wrappedBase64(encrypt(t, newKey(t, 8), plaintext), 76)
	for _, input := range []string{string(stream) + stranger, string(stream) + stranger + string(second)} {
		_, r, _ := openAll(strings.NewReader(input), key, sssc.ReaderOptions{Follow: true})
		if r.Stats().Noise != int64(len(stranger)) {
			t.Errorf("%d bytes of another key's base64 gave %+v", len(stranger), r.Stats())
		}
	}
}

func TestNoiseBeforeTheFirstFrameIsCountedInFull(t *testing.T) {
	testenv.Slow(t, "reads over 32 MiB several times")
	wrapped, err := sssc.NewWrappedKey(func(secret []byte) ([]byte, error) { return secret, nil })
	if err != nil {
		t.Fatal(err)
	}
	shared := newKey(t, 32)
	junk := noise(1, maxHistory+1<<20)
	for to, from := range map[*sssc.Key]*sssc.Key{shared: shared, wrapped: sssc.NewUnwrappingKey(func(secret []byte) ([]byte, error) { return secret, nil })} {
		input := slices.Concat(junk, encrypt(t, to, []byte("text")))
		for _, src := range []io.Reader{bytes.NewReader(input), pipe(bytes.NewReader(input))} {
			var events []sssc.Event
			got, _, _ := openAll(src, from, sssc.ReaderOptions{OnEvent: func(e sssc.Event) { events = append(events, e) }})
			if string(got) != "text" || len(events) != 1 || events[0].WireOffset != 0 || events[0].Length != int64(len(junk)) {
				t.Errorf("%v, from a %T: %q, %v", from, src, got, events)
			}
		}
	}
}

func TestOpenSaysWhatItKnowsWhenNothingVerifies(t *testing.T) {
	key := newKey(t, 8)
	var notFound *NotFoundError
	_, err := Open(strings.NewReader(armored(noise(1, 500))), key, nil)
	if !errors.As(err, &notFound) || notFound.Form != Armor || !errors.Is(err, sssc.ErrNoStream) {
		t.Errorf("armor of noise: %v", err)
	}
	wrapped, _ := sssc.NewWrappedKey(func(secret []byte) ([]byte, error) { return secret, nil })
	hints := 0
	_, err = Open(strings.NewReader(armored(encrypt(t, wrapped, nil))), key, &Options{OnWrappedKey: func() { hints++ }})
	if !errors.Is(err, sssc.ErrNoStream) || hints != 1 {
		t.Errorf("a stream for a recipient: %d hints, %v", hints, err)
	}
	failure := errors.New("the network is down")
	if _, err := Open(readFunc(func([]byte) (int, error) { return 0, failure }), key, nil); err != failure {
		t.Errorf("a source that fails: %v", err)
	}
}

func TestExtractFindsTextAnywhereInAnImage(t *testing.T) {
	key := newKey(t, 8)
	first, second := encrypt(t, key, noise(1, 3000)), encrypt(t, key, noise(2, 3000))
	// Each of these puts the edge of a step somewhere else in the first or the last line.
	for shift := range 40 {
		headless := strings.TrimSuffix(strings.TrimPrefix(armored(first), beginLine), endLine)
		image := slices.Concat(noise(3, []int{0, bulk}[shift%2]+3*stepSize-shift), []byte(headless), make([]byte, 9000), written(Base64, second), noise(4, 9000))
		var got bytes.Buffer
		err := Extract(&got, bytes.NewReader(image), key)
		if err != nil || !bytes.HasPrefix(got.Bytes(), slices.Concat(first, second)) {
			t.Fatalf("shifted by %d: %d bytes, %v", shift, got.Len(), err)
		}
	}
}
