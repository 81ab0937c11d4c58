package sssc_test

import (
	"bufio"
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
