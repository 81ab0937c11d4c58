package sssc_test

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc"
)

func TestARelayDoesNotHoldALiveFeedBack(t *testing.T) {
	inner, outer := testKey("aes-gcm-8"), testKey("aes-8")
	for name, wrap := range map[string]func(*sssc.Reader) io.Reader{
		"directly":         func(r *sssc.Reader) io.Reader { return r },
		"through a buffer": func(r *sssc.Reader) io.Reader { return bufio.NewReader(r) },
	} {
		synctest.Test(t, func(t *testing.T) {
			relayIn, senderOut := io.Pipe()
			receiverIn, relayOut := io.Pipe()
			go func() {
				w := must(sssc.NewWriter(relayOut, outer, nil))
				_, err := io.Copy(w, wrap(must(sssc.NewReader(relayIn, inner, nil))))
				relayOut.CloseWithError(errors.Join(err, w.Close()))
			}()
			sender, receiver := must(sssc.NewWriter(senderOut, inner, nil)), must(sssc.NewReader(receiverIn, outer, nil))
			must(io.WriteString(sender, "hello"))
			must(0, sender.Flush())
			sent, got := time.Now(), make([]byte, 100)
			if n, err := receiver.Read(got); string(got[:n]) != "hello" || time.Since(sent) > time.Millisecond {
				t.Errorf("%s: got %q after %v (%v)", name, got[:n], time.Since(sent), err)
			}
			must(0, sender.Close())
			senderOut.Close()
			if _, err := receiver.Read(got); err != io.EOF {
				t.Errorf("%s: the end was %v", name, err)
			}
		})
	}
}

func TestAKeyKnowsItsKindAndOnlyTheZeroKeyPanics(t *testing.T) {
	identity := sssc.NewUnwrappingKey(unwrapTestKey)
	for key, want := range map[*sssc.Key]sssc.KeyKind{
		nil:                                     sssc.NoKey,
		new(sssc.Key):                           sssc.NoKey,
		testKey("wlh-1"):                        sssc.SharedKey,
		must(sssc.NewWrappedKey(unwrapTestKey)): sssc.WrappedKey,
		identity:                                sssc.UnwrappingKey,
	} {
		if key.Kind() != want {
			t.Errorf("the %v is of kind %d, want %d", key, key.Kind(), want)
		}
	}
	if _, err := sssc.ParseKey(identity.Encode()); err == nil {
		t.Error("the text of an identity's key passes for a key file")
	}
}

func TestAnOptionErrorNamesItsFields(t *testing.T) {
	type checker interface{ Check(*sssc.Key) error }
	for _, test := range []struct {
		opts          checker
		option, other string
		problem       sssc.OptionProblem
	}{
		{&sssc.WriterOptions{FrameSize: 1}, "FrameSize", "", sssc.OptionOutOfRange},
		{&sssc.WriterOptions{Span: 1 << 20}, "Span", "Repair", sssc.OptionNeedsOther},
		{&sssc.WriterOptions{Bare: true, Latency: time.Second}, "Bare", "Latency", sssc.OptionConflicts},
		{&sssc.WriterOptions{Bare: true}, "Bare", "", sssc.OptionNeedsFeedback},
		{&sssc.ReaderOptions{Follow: true, Range: new(sssc.Range)}, "Follow", "Range", sssc.OptionConflicts},
		{&sssc.ReaderOptions{OnDamage: sssc.Salvage}, "OnDamage", "", sssc.OptionNeedsFeedback},
	} {
		got, ok := errors.AsType[*sssc.OptionError](test.opts.Check(testKey("aes-gcm-8")))
		if !ok || got.Option != test.option || got.Other != test.other || got.Problem != test.problem {
			t.Errorf("%+v: got %#v", test.opts, got)
		}
		if withoutKey := test.opts.Check(nil); (withoutKey == nil) != (test.problem == sssc.OptionNeedsFeedback) {
			t.Errorf("%+v without a key: %v", test.opts, withoutKey)
		}
	}
}

func TestTheParityOfAShortTextFollowsItsShare(t *testing.T) {
	key := testKey("aes-gcm-8")
	sizeOf := func(length int, repair float64) int {
		opts := sssc.WriterOptions{Repair: repair}
		opts.FitLength(int64(length))
		var wire bytes.Buffer
		w := must(sssc.NewWriter(&wire, key, &opts))
		must(w.Write(make([]byte, length)))
		must(0, w.Close())
		return wire.Len()
	}
	for _, length := range []int{3200, 20_000, sssc.ShortLength - 1} {
		previous := 0
		for _, repair := range []float64{0.1, 0.3, 1, 2} {
			size := sizeOf(length, repair)
			// Frames of 192 bytes add 29%, and four of them are the least parity.
			if most := 1.6 * float64(length) * (1 + repair); size <= previous || float64(size) > most {
				t.Errorf("%d bytes with a share of %v take %d", length, repair, size)
			}
			previous = size
		}
	}
	for _, opts := range []sssc.WriterOptions{{}, {Repair: 0.1, FrameSize: 1000}, {Repair: 0.1, Latency: time.Second}} {
		fitted := opts
		fitted.FitLength(3200)
		if fitted != opts {
			t.Errorf("%+v became %+v", opts, fitted)
		}
	}
}
