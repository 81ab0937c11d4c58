package conformance

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
)

const vectorDir = "../../testdata/streams"

var (
	feedbackKeyNames = []string{"aes-8", "aes-1", "aes-32", "wlh-8", "wlh-1", "wlh-32"}
	keyNames         = append(feedbackKeyNames, "aes-gcm-8", "aes-gcm-1")
)

func keyFile(name string) []byte { return must(os.ReadFile(filepath.Join(vectorDir, name+".key"))) }

func testKey(name string) *sssc.Key { return must(sssc.ParseKey(keyFile(name))) }

func forEachKey(t *testing.T, test func(*testing.T, *sssc.Key)) { forKeys(t, keyNames, test) }

func forEachFeedbackKey(t *testing.T, test func(*testing.T, *sssc.Key)) {
	forKeys(t, feedbackKeyNames, test)
}

func forKeys(t *testing.T, names []string, test func(*testing.T, *sssc.Key)) {
	for _, name := range names {
		t.Run(name, func(t *testing.T) { test(t, testKey(name)) })
	}
}

func codecOf(key *sssc.Key) frame.Codec { return must(codec.New(keys.From(key), "sealed")) }

// step is the fewest bytes whose loss the key's cipher heals.
func step(key *sssc.Key) int { return max(1, key.Unit()/8) }

func randomBytes(seed, n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(b)
	return b
}

// numberedText returns n bytes of lines, no two alike.
func numberedText(n int) []byte {
	var text []byte
	for line := 1; len(text) < n; line++ {
		text = fmt.Appendf(text, "line %d of the test stream\n", line)
	}
	return text[:n]
}

// encrypt writes a stream, with a Flush after each part.
func encrypt(key *sssc.Key, opts *sssc.WriterOptions, parts ...[]byte) []byte {
	var wire bytes.Buffer
	w := must(sssc.NewWriter(&wire, key, opts))
	for _, part := range parts {
		must(w.Write(part))
		must(0, w.Flush())
	}
	must(0, w.Close())
	return wire.Bytes()
}

func seal(key *sssc.Key, frameSize int, plaintext []byte) []byte {
	return encrypt(key, &sssc.WriterOptions{FrameSize: frameSize}, plaintext)
}

// A result is all that a Reader gave.
type result struct {
	output []byte
	events []sssc.Event
	at     []int // how much output came before each event
	stats  sssc.Stats
	err    error // nil for io.EOF

	parity    sssc.ParityInfo
	hasParity bool
}

func decrypt(key *sssc.Key, opts sssc.ReaderOptions, wire []byte) result {
	return decryptFrom(key, opts, bytes.NewReader(wire))
}

func decryptFrom(key *sssc.Key, opts sssc.ReaderOptions, src io.Reader) (res result) {
	var output bytes.Buffer
	opts.OnEvent = func(e sssc.Event) {
		res.events, res.at = append(res.events, e), append(res.at, output.Len())
	}
	r := must(sssc.NewReader(src, key, &opts))
	if opts.Follow { // so that both ways are tried
		_, res.err = output.ReadFrom(r)
	} else {
		_, res.err = r.WriteTo(&output)
	}
	res.output, res.stats = output.Bytes(), r.Stats()
	res.parity, res.hasParity = r.Parity()
	return res
}

func (res result) reading() reading {
	r := reading{Output: string(res.output)}
	for _, e := range res.events {
		r.report(e.Kind.String(), uint64(e.Offset), uint64(e.Length))
	}
	switch {
	case res.err == nil:
		r.Outcome = "whole"
	case errors.Is(res.err, sssc.ErrDamaged):
		r.Outcome = "damaged"
	case errors.Is(res.err, sssc.ErrNoStream):
		r.Outcome = "no-stream"
	case errors.Is(res.err, sssc.ErrNewerVersion):
		r.Outcome = "newer"
	default:
		r.Outcome = res.err.Error()
	}
	return r
}

func (r reading) equal(other reading) bool {
	return r.Output == other.Output && r.Outcome == other.Outcome && slices.Equal(r.Events, other.Events)
}

// A span is the range [from, to).
type span struct{ from, to int }

func (s span) meets(other span) bool { return s.from < other.to && other.from < s.to }
func (s span) of(b []byte) []byte    { return b[s.from:s.to] }

// account checks that the output under Skip and the reported ranges add up to
// plaintext exactly, and returns the ranges that are missing.
func (res result) account(plaintext []byte) (missing []span, err error) {
	if errors.Is(res.err, sssc.ErrNoStream) && len(res.output)+len(res.events) == 0 {
		return []span{{0, len(plaintext)}}, nil
	}
	var want []byte
	next, lost := 0, 0
	for i, e := range res.events {
		gap := span{int(e.Offset), int(e.Offset + e.Length)}
		if e.Kind == sssc.EventTruncated {
			gap.to = len(plaintext)
		} else if e.Kind != sssc.EventLost {
			continue
		}
		if gap.from < next || gap.to < gap.from || gap.to > len(plaintext) {
			return nil, fmt.Errorf("%v is out of order or out of range", e)
		}
		want = append(want, plaintext[next:gap.from]...)
		if res.at[i] != len(want) {
			return nil, fmt.Errorf("%v came after %d bytes of output, want %d", e, res.at[i], len(want))
		}
		missing, next, lost = append(missing, gap), gap.to, lost+int(e.Length)
	}
	want = append(want, plaintext[next:]...)
	switch {
	case !bytes.Equal(res.output, want):
		return nil, fmt.Errorf("the output is not the plaintext without %v", missing)
	case res.stats.Verified != int64(len(want)) || res.stats.Lost != int64(lost) || res.stats.Unverified != 0:
		return nil, fmt.Errorf("stats are %+v, with %d bytes out and %d lost", res.stats, len(want), lost)
	case errors.Is(res.err, sssc.ErrDamaged) != (len(res.events) > 0 && !res.hasParity || len(missing) > 0 || res.sawSecondStream()):
		return nil, fmt.Errorf("ended in %v after %v", res.err, res.events)
	}
	return missing, nil
}

// sawSecondStream reports whether the only harm was a foreign frame behind the end.
func (res result) sawSecondStream() bool {
	var damage *sssc.DamageError
	return res.hasParity && errors.As(res.err, &damage) && damage.First.Kind == sssc.EventForeign
}

// An extent says where a frame of a clean wire is.
type extent struct {
	wire      span // its own bytes
	covered   span // those, and under a feedback cipher the 48 before its payload
	payload   span // on the wire
	plaintext span // empty for a control frame
}

func layout(key *sssc.Key, wire []byte) (frames []extent) {
	sizes := codecOf(key)
	scanner := sizes.NewScanner(frame.ScanOptions{})
	scanner.Feed(wire)
	covered := 0
	for f, ok := scanner.Next(); ok; f, ok = scanner.Next() {
		from := int(f.WireOffset)
		to := from + sizes.WireSize(f.Length, f.Flags)
		payload := to - sizes.WireSize(f.Length, 0)
		window := payload - 48
		if key.Cipher() == sssc.AESGCM {
			window = payload
		}
		frames = append(frames, extent{
			span{from, to}, span{window, to}, span{payload, payload + f.Length},
			span{int(f.Offset), int(f.Next().Offset)},
		})
		covered += to - from
	}
	// Tests judge a Reader by this list, so the Scanner must not shorten it.
	if covered != len(wire) {
		panic(fmt.Sprintf("the frames cover %d of a clean wire's %d bytes", covered, len(wire)))
	}
	return frames
}

// checkCost checks that no frame is missing but those that a fault touches.
func checkCost(frames []extent, faults, missing []span) error {
	for _, f := range frames {
		if f.plaintext.from < f.plaintext.to && slices.ContainsFunc(missing, f.plaintext.meets) && !slices.ContainsFunc(faults, f.covered.meets) {
			return fmt.Errorf("the frame at wire %v was lost, and no fault touches it", f.covered)
		}
	}
	return nil
}

func flipped(wire []byte, at int) []byte {
	wire = bytes.Clone(wire)
	wire[at] ^= 1 << (at % 8)
	return wire
}

func dropped(wire []byte, at, n int) []byte { return slices.Concat(wire[:at], wire[at+n:]) }

func inserted(wire []byte, at int, extra []byte) []byte {
	return slices.Concat(wire[:at], extra, wire[at:])
}

// slipped returns wire with n bits dropped at a bit position, or -n zero bits
// inserted there, 0 < |n| < 8. It keeps every other bit, and pads with zeros.
func slipped(wire []byte, bit, n int) []byte {
	at := bit / 8
	padded := slices.Concat([]byte{0}, wire, []byte{0, 0})
	out := slices.Concat(wire[:at], bytesAt(padded, 8+8*at+n, (8*len(wire)-n+7)/8-at))
	kept := byte(0xff) << (8 - bit%8)
	out[at] = wire[at]&kept | out[at]&^kept
	for i := bit; i < bit-n; i++ {
		out[i/8] &^= 0x80 >> (i % 8)
	}
	return out
}

// forge returns wire that decrypts to plaintext, after 48 bytes of its own. It stands
// for an attacker who has the cipher's key but not the MAC's.
func forge(key *sssc.Key, plaintext []byte) []byte {
	wire := slices.Concat(make([]byte, 48), plaintext)
	keys.From(key).CipherFor("sealed/1").Encrypter().XORKeyStream(wire[48:], plaintext)
	return wire
}

// falseTrailer returns the plaintext of a trailer that claims a payload length.
func falseTrailer(key *sssc.Key, length int, stream [16]byte) []byte {
	word := []byte{1<<5 | byte(length>>16), byte(length >> 8), byte(length), 0}
	return slices.Concat(newSecondReader(key.Encode()).marker(), word, make([]byte, 12), stream[:], make([]byte, 16))
}

// falseGCMTrailer returns a trailer that claims a payload length, from an
// attacker who has the header key but not the frame key.
func falseGCMTrailer(key *sssc.Key, length int, stream [16]byte) []byte {
	trailer := frame.Header{Version: 1, Length: length, Stream: stream}.Append(append(randomBytes(length, 16), make([]byte, 8)...))
	block := must(aes.NewCipher(keys.From(key).Derive("sealed/2", "header", 32)))
	cipher.NewCTR(block, trailer[:16]).XORKeyStream(trailer[16:], trailer[16:])
	return trailer
}

// wrappedKeys returns the two sides of a stream that carries its key, in an
// envelope of the given size. The wrapping hides nothing.
func wrappedKeys(size int) (to, from *sssc.Key) {
	return must(sssc.NewWrappedKey(func(secret []byte) ([]byte, error) {
		return append(bytes.Clone(secret), numberedText(size-len(secret))...), nil
	})), sssc.NewUnwrappingKey(unwrapTestKey)
}

func unwrapTestKey(wrapped []byte) ([]byte, error) { return wrapped[:min(len(wrapped), 32)], nil }

// pipe hides all but Read, so that a source can neither seek nor be read ahead.
func pipe(wire []byte) io.Reader { return struct{ io.Reader }{bytes.NewReader(wire)} }
