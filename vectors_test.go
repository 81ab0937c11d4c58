package sssc_test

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

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/frame"
)

var addVectors = flag.Bool("add-vectors", false, "write the vectors that testdata/streams lacks; those it has stay as they are")

// A vector is an entry of vectors.json. Its wire is NAME.bin.
type vector struct {
	Name   string `json:"name"`
	Key    string `json:"key"`
	Bare   bool   `json:"bare,omitempty"`
	Follow bool   `json:"follow,omitempty"`
	reading
}

func (v vector) path() string { return filepath.Join(vectorDir, v.Name+".bin") }
func (v vector) wire() []byte { return must(os.ReadFile(v.path())) }

func (v vector) secondReading(wire []byte) reading {
	second := newSecondReader(keyFile(v.Key))
	if v.Bare {
		return second.readBare(wire)
	}
	return second.readSealed(wire, v.Follow)
}

func loadVectors() (vectors []vector) {
	must(0, json.Unmarshal(must(os.ReadFile(filepath.Join(vectorDir, "vectors.json"))), &vectors))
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
			key, wire, opts := testKey(v.Key), v.wire(), sssc.ReaderOptions{Bare: v.Bare, Follow: v.Follow}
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
		add(vector{Name: "bare-" + name, Key: name, Bare: true}, encrypt(key, &sssc.WriterOptions{Bare: true}, long[:101]), long[:101], "whole")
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

	sealer := suiteOf(key).NewSealer(frame.NewID())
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
	return vectors
}
