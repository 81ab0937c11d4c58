package conformance

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/stream/frame"
)

var addVectors = flag.Bool("add-vectors", false, "write the vectors that testdata/streams lacks; those it has stay as they are")

// A vector is an entry of vectors.json. Its wire is NAME.bin.
type vector struct {
	Name   string `json:"name"`
	Key    string `json:"key"`
	Bare   bool   `json:"bare,omitempty"`
	Follow bool   `json:"follow,omitempty"`
	Parity bool   `json:"parity,omitempty"`
	reading

	// Binary stands in place of an output that is not UTF-8, which JSON would change.
	Binary []byte `json:"output_base64,omitempty"`
}

func (v vector) path() string { return filepath.Join(vectorDir, v.Name+".bin") }
func (v vector) wire() []byte { return must(os.ReadFile(v.path())) }

// wrapped stands in place of a key's name for a stream that carries its key.
const wrapped = "wrapped"

func (v vector) key() *sssc.Key {
	if v.Key == wrapped {
		return sssc.NewUnwrappingKey(unwrapTestKey)
	}
	return testKey(v.Key)
}

// secondReading adds the events that the second reader knows nothing of, once it
// has agreed on the others.
func (v vector) secondReading(wire []byte) reading {
	got := v.readAgain(wire)
	if v.Parity && slices.Equal(got.Events, decisive(v.Events)) {
		got.Events = v.Events
	}
	return got
}

func decisive(events []string) []string {
	return slices.DeleteFunc(slices.Clone(events), func(e string) bool { return !strings.HasPrefix(e, "lost") && !strings.HasPrefix(e, "truncated") })
}

func (v vector) readAgain(wire []byte) reading {
	if v.Key == wrapped {
		return readWrapped(wire, unwrapTestKey)
	}
	second := newSecondReader(keyFile(v.Key))
	if v.Bare {
		return second.readBare(wire)
	}
	return second.readSealed(wire, v.Follow)
}

func loadVectors() (vectors []vector) {
	must(0, json.Unmarshal(must(os.ReadFile(filepath.Join(vectorDir, "vectors.json"))), &vectors))
	for i, v := range vectors {
		vectors[i].Output += string(v.Binary)
	}
	return vectors
}

func TestFrozenVectors(t *testing.T) {
	if *addVectors {
		writeMissingVectors()
	}
	vectors := loadVectors()
	if want := len(newVectors()); len(vectors) != want {
		t.Errorf("%d vectors are frozen, want %d", len(vectors), want)
	}
	for _, v := range vectors {
		t.Run(v.Name, func(t *testing.T) {
			key, wire, opts := v.key(), v.wire(), sssc.ReaderOptions{Bare: v.Bare, Follow: v.Follow}
			for reader, got := range map[string]reading{
				"Reader":               decrypt(key, opts, wire).reading(),
				"Reader, byte by byte": decryptFrom(key, opts, iotest.OneByteReader(bytes.NewReader(wire))).reading(),
				"second reader":        v.secondReading(wire),
			} {
				if !got.equal(v.reading) {
					t.Errorf("%s:\n got %q\nwant %q", reader, got, v.reading)
				}
			}
		})
	}
}

func TestSecondReaderReadsWhatIsWrittenToday(t *testing.T) {
	for v, wire := range newVectors() {
		if got := v.secondReading(wire); !got.equal(v.reading) {
			t.Errorf("%s:\n got %q\nwant %q", v.Name, got, v.reading)
		}
	}
}

func writeMissingVectors() {
	vectors := loadVectors()
	for v, wire := range newVectors() {
		if _, err := os.Stat(v.path()); errors.Is(err, fs.ErrNotExist) {
			must(0, os.WriteFile(v.path(), wire, 0o644))
			vectors = append(vectors, *v)
		}
	}
	for i, v := range vectors {
		if !utf8.ValidString(v.Output) {
			vectors[i].Output, vectors[i].Binary = "", []byte(v.Output)
		}
	}
	slices.SortFunc(vectors, func(a, b vector) int { return strings.Compare(a.Name, b.Name) })
	must(0, os.WriteFile(filepath.Join(vectorDir, "vectors.json"), append(must(json.MarshalIndent(vectors, "", "  ")), '\n'), 0o644))
}

// newVectors makes each vector's wire afresh. What it must give is stated here,
// and comes from no reader.
func newVectors() map[*vector][]byte {
	vectors := make(map[*vector][]byte)
	add := func(v vector, wire []byte, output []byte, outcome string, events ...string) {
		v.reading = reading{string(output), append([]string{}, events...), outcome}
		vectors[&v] = wire
	}

	long := numberedText(1101)
	for _, name := range keyNames {
		key := testKey(name)
		add(vector{Name: "sealed-" + name, Key: name}, encrypt(key, nil, long[:1], long[1:47], long[47:1077], long[1077:]), long, "whole")
		if key.Cipher() != sssc.AESGCM {
			add(vector{Name: "bare-" + name, Key: name, Bare: true}, encrypt(key, &sssc.WriterOptions{Bare: true}, long[:101]), long[:101], "whole")
		}
	}

	// Four frames of 100 bytes, of which the first has a restart, and the final one.
	text, key := numberedText(400), testKey("aes-8")
	wire, other := seal(key, 100, text), seal(key, 100, bytes.ToUpper(text))
	const second, third, fourth, final = 204, 360, 516, 672
	without := func(from, to int) []byte { return dropped(text, from, to-from) }
	sealed := func(name string) vector { return vector{Name: name, Key: "aes-8"} }

	add(sealed("empty"), encrypt(key, nil), nil, "whole")
	add(sealed("flip-in-payload"), flipped(wire, second+10), without(100, 200), "damaged", "lost 100 100")
	add(sealed("flip-in-tag"), flipped(wire, third-1), without(100, 300), "damaged", "lost 100 200")
	add(sealed("flip-in-restart"), flipped(wire, 3), text[100:], "damaged", "lost 0 100")
	add(sealed("byte-dropped"), dropped(wire, third+10, 1), without(200, 300), "damaged", "lost 200 100")
	add(sealed("byte-inserted"), inserted(wire, third+10, []byte{0}), without(200, 300), "damaged", "lost 200 100")
	add(sealed("late-join"), wire[second+10:], text[200:], "damaged", "lost 0 200")
	add(sealed("truncated"), wire[:fourth+50], text[:300], "damaged", "truncated 300 0")
	add(sealed("final-frame-missing"), wire[:final], text, "damaged", "truncated 400 0")
	add(sealed("noise"), slices.Concat([]byte("abc"), inserted(wire, final, []byte("defg")), []byte("h")), text, "damaged", "noise 3", "noise 4", "noise 1")
	add(sealed("repeat"), inserted(wire, final, wire[:second]), text, "damaged", "repeat 0 100")
	add(sealed("reordered"), slices.Concat(wire[second-48:final], wire[:second], wire[final:]), text[100:], "damaged", "lost 0 100", "repeat 0 100")
	add(sealed("spliced"), inserted(wire, final, other[:second]), text, "damaged", "foreign 0 100")
	add(sealed("false-trailer"), inserted(wire, final, forge(key, falseTrailer(key, 100, [16]byte{}))), text, "damaged", "noise 104")
	add(sealed("wrong-key"), seal(testKey("wlh-8"), 100, text), nil, "no-stream")
	add(sealed("bare-as-sealed"), encrypt(key, &sssc.WriterOptions{Bare: true}, text), nil, "no-stream")

	follow := func(name string) vector { return vector{Name: name, Key: "aes-8", Follow: true} }
	add(follow("follow-two-streams"), slices.Concat(wire, other), slices.Concat(text, bytes.ToUpper(text)), "whole", "new-stream 0 0")
	add(follow("follow-sender-restarted"), slices.Concat(wire[:second+9], other, wire[:second]), slices.Concat(text[:100], bytes.ToUpper(text)),
		"damaged", "truncated 100 0", "new-stream 0 0", "repeat 0 100")

	sealer := codecOf(key).NewSealer(frame.NewID())
	one := func(payload []byte, flags frame.Flags) []byte {
		wire, _, _ := sealer.Seal(nil, payload, flags|frame.Restart, nil)
		return wire
	}
	data, empty, last := one(text[:9], 0), one(nil, 0), one(text[9:20], frame.Final)
	add(sealed("empty-frame"), slices.Concat(data, empty, last), text[:20], "whole")
	add(sealed("empty-frame-dropped"), slices.Concat(data, last), text[:20], "damaged", "lost 9 0")
	add(sealed("unknown-flag"), slices.Concat(data, one(nil, 0x08)), text[:9], "newer")

	for _, cipher := range []string{"aes", "wlh"} {
		v := vector{Name: "bit-slip-" + cipher, Key: cipher + "-1"}
		add(v, slipped(seal(testKey(v.Key), 100, text), 8*second+83, 3), without(100, 200), "damaged", "lost 100 100", "noise 1")
		v = vector{Name: "word-dropped-" + cipher, Key: cipher + "-32"}
		add(v, dropped(seal(testKey(v.Key), 100, text), second+10, 4), without(100, 200), "damaged", "lost 100 100")
		v.Name = "byte-dropped-at-unit-32-" + cipher
		add(v, dropped(seal(testKey(v.Key), 100, text), second+10, 1), text[:100], "damaged", "truncated 100 0")
	}

	bare := encrypt(key, &sssc.WriterOptions{Bare: true}, text)
	add(vector{Name: "bare-late-join", Key: "aes-8", Bare: true}, bare[300:], text[300:], "damaged", "bad-start 0 0")
	add(vector{Name: "bare-too-short", Key: "aes-8", Bare: true}, bare[:47], nil, "no-stream")
	addGCMVectors(add)
	addParityVectors(add)
	addWrappedVectors(add)
	return vectors
}

type addVector func(v vector, wire, output []byte, outcome string, events ...string)

// withoutFrames returns a clean wire without some of its frames.
func withoutFrames(key *sssc.Key, wire []byte, indexes ...int) (rest []byte) {
	for i, f := range layout(key, wire) {
		if !slices.Contains(indexes, i) {
			rest = append(rest, f.wire.of(wire)...)
		}
	}
	return rest
}

func addGCMVectors(add addVector) {
	const size = 156 // of a frame
	text, key := numberedText(400), testKey("aes-gcm-8")
	wire, other := seal(key, 100, text), seal(key, 100, bytes.ToUpper(text))
	gcm := func(name string) vector {
		return vector{Name: "gcm-" + name, Key: "aes-gcm-8", Follow: strings.HasPrefix(name, "follow")}
	}

	add(gcm("empty"), encrypt(key, nil), nil, "whole")
	add(gcm("flip-in-header"), flipped(wire, 2*size-1), dropped(text, 100, 100), "damaged", "lost 100 100")
	add(gcm("byte-dropped"), dropped(wire, 2*size+10, 1), dropped(text, 200, 100), "damaged", "lost 200 100")
	add(gcm("late-join"), wire[size+10:], text[200:], "damaged", "lost 0 200")
	add(gcm("false-trailer"), inserted(wire, size, falseGCMTrailer(key, 0, [16]byte{})), text, "damaged", "noise 56")
	add(vector{Name: "gcm-bit-slip", Key: "aes-gcm-1"}, slipped(seal(testKey("aes-gcm-1"), 100, text), 8*size+83, 3), dropped(text, 100, 100),
		"damaged", "lost 100 100", "noise 1")
	add(gcm("follow-sender-restarted"), slices.Concat(wire[:size+9], other), slices.Concat(text[:100], bytes.ToUpper(text)),
		"damaged", "truncated 100 0", "new-stream 0 0")
	add(gcm("follow-interleaved"), slices.Concat(wire[:size], other[:size], wire[size:], other[size:]),
		slices.Concat(text[:100], bytes.ToUpper(text[:100]), text[100:], bytes.ToUpper(text[100:])),
		"whole", "truncated 100 0", "new-stream 0 0", "new-stream 100 0", "resumed 100 0", "new-stream 100 0")
}

func addParityVectors(add addVector) {
	with := func(name, key string) vector { return vector{Name: "parity-" + name, Key: key, Parity: true} }
	text, opts := numberedText(600), &sssc.WriterOptions{FrameSize: 64, Repair: 0.1}
	for _, name := range keyNames {
		// The settings, ten frames of data, four of parity, and the final one.
		key := testKey(name)
		add(with(name, name), withoutFrames(key, encrypt(key, opts, text), 1, 5, 6, 10), text, "whole", "repaired 0 64", "repaired 256 128", "repaired 576 24")
	}
	const name = "aes-gcm-8"
	key := testKey(name)
	wire := encrypt(key, opts, text)
	add(with("whole", name), wire, text, "whole")
	add(with("empty", name), withoutFrames(key, encrypt(key, opts), 0, 1, 2, 3, 5), nil, "whole", "repaired 0 0", "repaired 0 0")
	add(with("cut-end", name), withoutFrames(key, wire, 10, 12, 13, 14, 15), text, "whole", "repaired 576 24", "repaired 600 0")
	add(with("padded", name), append(flipped(wire, len(wire)-60), 0, 0, 0), text, "whole", "noise 136", "noise 3")
	add(with("too-much", name), withoutFrames(key, wire, 2, 3, 4, 5, 7), slices.Concat(text[:64], text[320:384], text[448:]), "damaged", "lost 64 256", "lost 384 64")

	long := numberedText(2100) // groups of 1,024, 1,024 and 52 bytes
	wire = encrypt(key, &sssc.WriterOptions{FrameSize: 256, Repair: 0.1, Span: 1024}, long)
	add(with("three-groups", name), withoutFrames(key, wire, 1, 5, 6, 7, 8, 10, 17), long[256:], "damaged", "repaired 1024 0", "lost 0 256", "repaired 1280 256", "repaired 2048 52")

	long = numberedText(64 * 250) // with 25 shards of parity, which takes code 2
	add(with("leopard", name), withoutFrames(key, encrypt(key, opts, long), 1, 100, 101, 250, 251, 260), long, "whole",
		"repaired 0 64", "repaired 6336 128", "repaired 15936 64", "repaired 16000 0")

	// The first parity shard of a single data shard equals it, marker and all.
	key = testKey("aes-8")
	marker := newSecondReader(key.Encode()).marker()
	marked := slices.Concat(text[:10], marker, text[:10])
	add(with("whitened", "aes-8"), withoutFrames(key, encrypt(key, opts, marked), 1, 4, 5, 6), marked, "whole", "repaired 0 14", "repaired 28 0")
}

func addWrappedVectors(add addVector) {
	text := numberedText(200)
	key, _ := wrappedKeys(600)
	const copySize = 600 + 2*56
	v := func(name string) vector {
		return vector{Name: "wrapped-" + name, Key: wrapped, Parity: name == "parity"}
	}
	wire := seal(key, 100, text)
	add(v("whole"), wire, text, "whole")
	add(v("pieces-combined"), flipped(flipped(wire, 10), len(wire)-200), text, "damaged", "lost 0 0", "lost 200 0")
	add(v("copy-removed"), wire[copySize:], text, "damaged", "lost 0 0")
	add(v("parity"), encrypt(key, &sssc.WriterOptions{FrameSize: 64, Repair: 0.1}, text)[copySize+200:], text, "whole", "repaired 0 64")
}
