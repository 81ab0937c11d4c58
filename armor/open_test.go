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
		return []byte("\n" + wrappedBase64(stream, 76))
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
				if err == nil && forms[0] != Base64 && r.Form() != forms[0] {
					t.Errorf("unit %d, %v begins as %v", unit, forms, r.Form())
				}
				if !bytes.Equal(got, want) || r.Streams() != 3 || r.Stats().Lost != 0 || r.Stats().Truncated {
					t.Fatalf("unit %d, %v in reads of %d: %d bytes of %d, %v", unit, forms, most, len(got), len(want), err)
				}
				// Only armor's first and last lines mark an edge exactly.
				if isExact := !slices.Contains(forms, Base64) && most > len(input); isExact && err != nil {
					t.Errorf("unit %d, %v: %v", unit, forms, err)
				}
			}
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

	// Armor that is not of this key is noise like any other, byte for byte.
	stranger := armored(encrypt(t, newKey(t, 8), plaintext))
	for _, input := range []string{string(stream) + stranger, string(stream) + stranger + string(second)} {
		_, r, _ := openAll(strings.NewReader(input), key, sssc.ReaderOptions{Follow: true})
		if r.Stats().Noise != int64(len(stranger)) {
			t.Errorf("%d bytes of another key's armor gave %+v", len(stranger), r.Stats())
		}
	}
}

func TestNoiseBeforeTheFirstFrameIsCountedInFull(t *testing.T) {
	if testing.Short() {
		t.Skip("reads over 32 MiB several times")
	}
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
		image := slices.Concat(noise(3, 3*stepSize-shift), []byte(headless), make([]byte, 9000), written(Base64, second), noise(4, 9000))
		var fromArmor, fromBase64 bytes.Buffer
		err := Extract(&fromArmor, &fromBase64, bytes.NewReader(image), key)
		if err != nil || !bytes.Equal(fromArmor.Bytes(), first) || !bytes.Contains(fromBase64.Bytes(), second) {
			t.Fatalf("shifted by %d: %d and %d bytes, %v", shift, fromArmor.Len(), fromBase64.Len(), err)
		}
	}
}
