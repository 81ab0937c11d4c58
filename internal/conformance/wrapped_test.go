package conformance

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// postQuantum is the size of an envelope for such a recipient.
const postQuantum = 1700

func TestTheEnvelopeOutlastsWhatTheDataDoes(t *testing.T) {
	to, from := wrappedKeys(postQuantum)
	for _, size := range []int{0, 5000} {
		plaintext := randomBytes(size, size)
		wire := encrypt(to, tenPercent, plaintext)
		for second := 0; second < len(wire); second += 401 {
			for first := second % 67; first < second; first += 1777 {
				mustRepair(t, from, dropped(flipped(wire, second), first, 1), plaintext, size, " bytes, faults at ", first, second)
			}
		}
	}
	if testenv.Quick() {
		return
	}
	plaintext := longPlaintext()[:16*mebibyte]
	wire := encrypt(to, tenPercent, plaintext)
	mustRepair(t, from, wire[mebibyte:], plaintext, "without its start")
	mustRepair(t, from, wire[:len(wire)-mebibyte], plaintext, "without its end")
	mustRepair(t, from, scatter(rand.New(rand.NewPCG(1, 2)), from, wire, 64<<10), plaintext, "with scattered faults")
}

func TestWithoutParityEitherEndOpensTheStream(t *testing.T) {
	for _, size := range []int{postQuantum, sssc.MaxWrappedKeySize} {
		to, from := wrappedKeys(size)
		plaintext := randomBytes(1, 300<<10)
		wire := encrypt(to, nil, plaintext)
		for _, rest := range [][]byte{wire[:64<<10], wire[len(wire)-64<<10:]} {
			res := decryptFrom(from, sssc.ReaderOptions{}, pipe(rest))
			if _, err := res.account(plaintext); err != nil || len(res.output) < 4096 {
				t.Errorf("an envelope of %d: %d bytes, %v", size, len(res.output), err)
			}
		}
	}
}

// withoutEnvelopes spoils the copies of an envelope that begin before a wire offset.
func withoutEnvelopes(wire []byte, before int) []byte {
	wire, piece := bytes.Clone(wire), bytes.Clone(wire[:64])
	for at := bytes.Index(wire, piece); at >= 0 && at < before; {
		wire[at] ^= 1
		if next := bytes.Index(wire[at:], piece); next < 0 {
			break
		} else {
			at += next
		}
	}
	return wire
}

func TestFramesBeforeTheFirstGoodCopyComeOut(t *testing.T) {
	testenv.Slow(t, "works on 40 MiB")
	to, from := wrappedKeys(300)
	plaintext := slices.Concat(longPlaintext(), longPlaintext()[:8*mebibyte])
	wire := encrypt(to, nil, plaintext)
	for name, test := range map[string]struct {
		src       io.Reader
		mayBeLost int64
	}{
		"a pipe":             {pipe(withoutEnvelopes(wire, 10*mebibyte)), 0},
		"a file, to its end": {bytes.NewReader(withoutEnvelopes(wire, len(wire)-1000)), 0},
		"a pipe, to its end": {pipe(withoutEnvelopes(wire, len(wire)-1000)), 9 * mebibyte},
	} {
		res := decryptFrom(from, sssc.ReaderOptions{}, test.src)
		if _, err := res.account(plaintext); err != nil || res.stats.Lost > test.mayBeLost || res.err == nil {
			t.Errorf("%s: %+v, %v", name, res.stats, err)
		}
	}
}

func TestEveryChangeToAnEnvelopeIsNoticed(t *testing.T) {
	to, from := wrappedKeys(100)
	plaintext := numberedText(50)
	wire := encrypt(to, nil, plaintext)
	for _, key := range []*sssc.Key{from, to} {
		if res := decrypt(key, sssc.ReaderOptions{}, wire); res.err != nil || !bytes.Equal(res.output, plaintext) {
			t.Fatalf("undamaged: %v", res.err)
		}
	}
	other, _ := wrappedKeys(100)
	changes := [][]byte{wire[156:], slices.Concat(encrypt(other, nil)[:156], wire[156:]), slices.Concat(wire[:156], wire)}
	for at := range wire {
		changes = append(changes, flipped(wire, at), dropped(wire, at, 1))
	}
	for i, changed := range changes {
		res := decrypt(from, sssc.ReaderOptions{}, changed)
		if _, err := res.account(plaintext); err != nil || !errors.Is(res.err, sssc.ErrDamaged) {
			t.Fatalf("change %d: %v, %v", i, res.err, err)
		}
	}
}

func TestALiveStreamRepeatsItsEnvelope(t *testing.T) {
	to, from := wrappedKeys(200)
	for _, test := range []struct{ perSecond, within int }{{2000, 6}, {10, 60}} {
		synctest.Test(t, func(t *testing.T) {
			joined := time.Now().Add(100 * time.Second)
			f := newFeed(to, from, sssc.WriterOptions{Latency: latency}, sssc.ReaderOptions{}, func(int) bool { return time.Now().Before(joined) })
			const seconds = 200
			for range seconds {
				f.Write(make([]byte, test.perSecond))
				f.Flush()
				time.Sleep(time.Second)
			}
			f.finish()
			if f.output.Len() != 100*test.perSecond || f.times[0] > time.Duration(100+test.within)*time.Second {
				t.Errorf("%+v: %d bytes, the first at %v", test, f.output.Len(), f.times[0])
			}
			if copies := (f.sent - seconds) / 2; test.perSecond == 10 && copies*(256+92) > seconds*66/8+3*(256+92) {
				t.Errorf("%d copies take over a tenth of the wire", copies)
			}
		})
	}
}

func TestForgedEnvelopesAreTriedOnceEachAndHideNothing(t *testing.T) {
	to, _ := wrappedKeys(postQuantum)
	plaintext := numberedText(100)
	wire := encrypt(to, nil, plaintext)
	public := must(envelope.PublicCodec())
	scanner := public.NewScanner(frame.ScanOptions{})
	scanner.Feed(wire)
	first, _ := scanner.Next()
	poison, _, _ := public.NewSealer(first.Stream).Seal(nil, []byte("a false piece under the true name"), frame.Final, nil)

	forged := func(n int) (wire []byte) {
		for i := range n {
			wire = append(wire, must(envelope.NewCopy(randomBytes(i, 40))).Frames[0]...)
		}
		return wire
	}
	refusal, tries := errors.New("not for this identity"), 0
	from := sssc.NewUnwrappingKey(func(wrapped []byte) ([]byte, error) {
		tries++
		if len(wrapped) != postQuantum {
			return nil, refusal
		}
		return unwrapTestKey(wrapped)
	})
	if res := decrypt(from, sssc.ReaderOptions{}, slices.Concat(poison, forged(20), forged(20), wire)); !bytes.Equal(res.output, plaintext) || tries != 21 {
		t.Errorf("%d bytes after %d tries", len(res.output), tries)
	}
	tries = 0
	if res := decrypt(from, sssc.ReaderOptions{}, forged(1000)); !errors.Is(res.err, refusal) || !errors.Is(res.err, sssc.ErrNoStream) || tries != 1000 {
		t.Errorf("%v after %d tries", res.err, tries)
	}
}

// Whoever knows a recipient can make a key, and give its stream any ID.
func TestFramesUnderTwoKeysNeverCombine(t *testing.T) {
	var wires [][]byte
	id := frame.NewID()
	for i, text := range []string{"pay Alice ", "1000"} {
		secret := randomBytes(i, 32)
		sealer := codecOf(must(sssc.ParseKey(keys.FromSecret(secret).Encode()))).NewSealer(id)
		sealer.Resume(uint64(10 * i))
		wire, _, _ := sealer.Seal(must(envelope.NewCopy(secret)).Frames[0], []byte(text), frame.Final*frame.Flags(i), nil)
		wires = append(wires, wire)
	}
	wire, from := slices.Concat(wires...), sssc.NewUnwrappingKey(unwrapTestKey)
	if res := decrypt(from, sssc.ReaderOptions{}, wire); string(res.output) != "pay Alice " || !res.stats.Truncated {
		t.Errorf("got %q, %v", res.output, res.events)
	}
	if res := decrypt(from, sssc.ReaderOptions{Follow: true}, wire); !res.stats.Truncated || res.stats.Lost != 10 {
		t.Errorf("following: %v", res.events)
	}
	if streams := must(sssc.Gather(sections(wires...), from, nil)); len(streams) != 2 || streams[0].ID == streams[1].ID {
		t.Errorf("gathered %d streams", len(streams))
	}
}

func TestFollowTakesUpEachNewKey(t *testing.T) {
	var wire, want []byte
	for i := range 30 {
		to, _ := wrappedKeys(600)
		plaintext := randomBytes(i, i*i*100)
		wire, want = append(wire, encrypt(to, []*sssc.WriterOptions{nil, tenPercent}[i%2], plaintext)...), append(want, plaintext...)
	}
	for _, src := range []io.Reader{bytes.NewReader(wire), pipe(wire)} {
		if res := decryptFrom(sssc.NewUnwrappingKey(unwrapTestKey), sssc.ReaderOptions{Follow: true}, src); res.err != nil || res.stats.Faults != 0 || !bytes.Equal(res.output, want) {
			t.Errorf("%d bytes of %d, %+v", len(res.output), len(want), res.stats)
		}
	}
}

func TestASecondStreamUnderAnotherKeyIsNoPadding(t *testing.T) {
	first, from := wrappedKeys(600)
	second, _ := wrappedKeys(600)
	plaintext := randomBytes(1, 500<<10)
	wire := encrypt(first, tenPercent, plaintext)
	res := decrypt(from, sssc.ReaderOptions{}, slices.Concat(wire[:len(wire)-1], encrypt(second, tenPercent, plaintext[:100])))
	if !errors.Is(res.err, sssc.ErrDamaged) || res.stats.Foreign != 100 || !bytes.Equal(res.output, plaintext) {
		t.Errorf("%v, %+v", res.err, res.stats)
	}
}

func TestAVoucherIsNoFrameToFillBehind(t *testing.T) {
	to, from := wrappedKeys(100)
	plaintext := numberedText(200)
	if res := decrypt(from, sssc.ReaderOptions{OnDamage: sssc.Fill}, flipped(seal(to, 100, plaintext), 300)); !bytes.Equal(res.output, plaintext[100:]) {
		t.Errorf("got %q", res.output)
	}
}

func TestAProbeKnowsItsOwnStreams(t *testing.T) {
	to, from := wrappedKeys(100)
	all := map[*sssc.Key][]byte{from: encrypt(to, nil), testKey("aes-8"): encrypt(testKey("aes-8"), nil), testKey("aes-gcm-8"): encrypt(testKey("aes-gcm-8"), nil)}
	for key := range all {
		for owner, wire := range all {
			if probe := must(sssc.NewProbe(key)); probe.Feed(wire[:30]) || probe.Feed(wire[30:]) != (key == owner) {
				t.Errorf("a probe for the %v misjudged a stream of the %v", key, owner)
			}
		}
	}
}

// FuzzEnvelope makes up pieces that verify under the public key, as anyone can,
// and puts them in front of a true stream.
func FuzzEnvelope(f *testing.F) {
	to, from := wrappedKeys(600)
	plaintext := numberedText(100)
	wire, public := encrypt(to, nil, plaintext), must(envelope.PublicCodec())
	scanner := public.NewScanner(frame.ScanOptions{})
	scanner.Feed(wire)
	first, _ := scanner.Next()
	f.Add([]byte("\x02\x01\x03abc\x80\x00\x00\x03\x7f\x01x"), uint16(0))
	f.Fuzz(func(t *testing.T, script []byte, at uint16) {
		var forged []byte
		for len(script) >= 3 {
			mode, payload := script[0], script[3:][:min(int(script[2]), len(script)-3)]
			id := first.Stream
			id[0] ^= mode >> 6
			sealer := public.NewSealer(id)
			sealer.Resume(uint64(script[1]) << (mode >> 3 & 7 * 3))
			forged, _, _ = sealer.Seal(forged, bytes.Repeat(payload, 1+int(mode&1)*3), frame.Flags(mode&6), nil)
			script = script[3+len(payload):]
		}
		res := decrypt(from, sssc.ReaderOptions{}, inserted(wire, int(at)%len(wire), forged))
		if _, err := res.account(plaintext); err != nil || errors.Is(res.err, sssc.ErrNoStream) || (res.err == nil) != (len(forged) == 0) {
			t.Fatalf("%v, %v", res.err, err)
		}
	})
}
