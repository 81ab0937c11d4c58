package attack_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"reflect"
	"slices"
	"testing"
	"testing/cryptotest"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/attack"
	"github.com/sssc/sssc/internal/gf"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/wlh"
)

const (
	window         = wlh.IVSize
	recordedFrames = 120
	payload        = "sixteen bytes..."
)

// A recording is a sealed stream of small frames, at unit 32.
type recording struct {
	key       *sssc.Key
	cipherKey []byte // what the attack is after
	wire      []byte
	// starts holds where each frame after the first begins, and the last one ends.
	starts []int
}

func record(t *testing.T) *recording {
	key := keys.Must(sssc.GenerateKey(sssc.InsecureWLH, &sssc.KeyOptions{Unit: 32}))
	r := &recording{key: key, cipherKey: keys.From(key).Derive("sealed/1", "cipher", wlh.KeySize)}
	var wire bytes.Buffer
	w := keys.Must(sssc.NewWriter(&wire, key, nil))
	for range recordedFrames + 1 {
		_, err := io.WriteString(w, payload)
		if err := errors.Join(err, w.Flush()); err != nil {
			t.Fatal(err)
		}
		r.starts = append(r.starts, wire.Len())
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	r.wire = wire.Bytes()
	return r
}

// piece returns frame i with the window before it.
func (r *recording) piece(i int) []byte { return r.wire[r.starts[i]-window : r.starts[i+1]] }

// decrypt returns what the cipher alone makes of the frame in a piece.
func (r *recording) decrypt(piece []byte) []byte {
	plaintext := make([]byte, len(piece)-window)
	keys.Must(wlh.NewDecrypter(r.cipherKey, piece[:window], wlh.Config{})).XORKeyStream(plaintext, piece[window:])
	return plaintext
}

// The weak framing is MAC-then-encrypt: its tag is sound, but covers only the
// plaintext, and so not the window before the frame.
func weakTag(plaintext []byte) []byte {
	mac := hmac.New(sha256.New, []byte("the weak framing's MAC key"))
	mac.Write(plaintext)
	return mac.Sum(nil)
}

// weakPieces sends each payload again in the weak framing, under the same key
// and after the same window, so that the same alterations collide in both.
func (r *recording) weakPieces() (pieces [][]byte) {
	for i := range recordedFrames {
		piece := slices.Concat(r.piece(i)[:window], []byte(payload), weakTag([]byte(payload)))
		keys.Must(wlh.NewEncrypter(r.cipherKey, piece[:window], wlh.Config{})).XORKeyStream(piece[window:], piece[window:])
		pieces = append(pieces, piece)
	}
	return pieces
}

func (r *recording) weakReceiver() attack.Receiver {
	stream := keys.From(r.key).CipherFor("sealed/1").Decrypter()
	return func(piece []byte) bool {
		frame := piece[window:]
		stream.Reset(piece[:window])
		stream.XORKeyStream(frame, frame)
		return hmac.Equal(frame[len(payload):], weakTag(frame[:len(payload)]))
	}
}

// An alteration is a new oldest word for the window before a frame.
type alteration struct {
	frame int
	word  uint32
}

func (r *recording) apply(a alteration) []byte {
	piece := bytes.Clone(r.piece(a.frame))
	binary.BigEndian.PutUint32(piece, a.word)
	return piece
}

// breakWeakFraming runs the attack, and returns its probes by their answers.
func (r *recording) breakWeakFraming(t *testing.T) (accepted, rejected []alteration) {
	pieces, receiver := r.weakPieces(), r.weakReceiver()
	frameOf := make(map[string]int)
	for i, piece := range pieces {
		frameOf[string(piece[4:])] = i
	}
	result, err := attack.WLHReceiver(t.Context(), func(piece []byte) bool {
		a := alteration{frameOf[string(piece[4:])], binary.BigEndian.Uint32(piece)}
		if receiver(piece) {
			accepted = append(accepted, a)
			return true
		}
		rejected = append(rejected, a)
		return false
	}, pieces, attack.Target{}, attack.Options{})
	if err != nil || !bytes.Equal(result.Key, r.cipherKey) {
		t.Fatalf("against the weak framing: key %x, want %x: %v", result.Key, r.cipherKey, err)
	}
	t.Logf("the weak framing accepted %d of %d altered frames, and lost its key", len(accepted), result.Queries)
	return accepted, rejected
}

// An outcome is all that a Reader lets anyone see.
type outcome struct {
	Output string
	Events []sssc.Event
	Stats  sssc.Stats
	Err    string
}

func (r *recording) read(wire []byte, opts sssc.ReaderOptions) (o outcome) {
	opts.OnEvent = func(e sssc.Event) { o.Events = append(o.Events, e) }
	reader := keys.Must(sssc.NewReader(bytes.NewReader(wire), r.key, &opts))
	output, err := io.ReadAll(reader)
	o.Output, o.Stats = string(output), reader.Stats()
	if err != nil {
		o.Err = err.Error()
	}
	return o
}

func TestAcceptOrRejectBreaksAWeakFramingButNotTheSealedOne(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	r := record(t)
	collisions, others := r.breakWeakFraming(t)

	// The low half of F of the oldest word reaches nothing, under any key.
	unF, _ := gf.Invert(wlh.F)
	collisions = append(collisions, alteration{0, binary.BigEndian.Uint32(r.piece(0)) ^ unF(1)})
	for _, a := range collisions {
		piece := r.apply(a)
		if bytes.Equal(piece, r.piece(a.frame)) || !bytes.Equal(r.decrypt(piece), r.decrypt(r.piece(a.frame))) ||
			!bytes.HasPrefix(r.decrypt(piece), []byte(payload)) {
			t.Fatalf("%+v is no collision in the sealed stream", a)
		}
	}

	t.Run("no altered frame is accepted", func(t *testing.T) {
		var probes []byte
		for _, a := range slices.Concat(collisions, others) {
			probes = append(probes, r.apply(a)...)
		}
		if got := r.read(probes, sssc.ReaderOptions{}); !reflect.DeepEqual(got, outcome{Err: sssc.ErrNoStream.Error()}) {
			t.Errorf("the reader answered %d probes with %+v", len(collisions)+len(others), got)
		}
		// The same feed does deliver a frame that is not altered.
		if got := r.read(append(probes, r.piece(0)...), sssc.ReaderOptions{}); got.Output != payload {
			t.Errorf("after the probes a true frame gave %+v", got)
		}
	})

	t.Run("a collision looks like any other change", func(t *testing.T) {
		for _, collision := range collisions {
			other := others[slices.IndexFunc(others, func(a alteration) bool { return a.frame == collision.frame })]
			if bytes.Equal(r.decrypt(r.apply(other)), r.decrypt(r.piece(other.frame))) {
				t.Fatalf("%+v is a collision after all", other)
			}
			r.compareOutcomes(t, collision, other)
		}
	})
}

// compareOutcomes makes two alterations of one frame, in the course of the
// stream and to a reader that joins there, under every policy but Salvage.
func (r *recording) compareOutcomes(t *testing.T, a, b alteration) {
	at, end := r.starts[a.frame]-window, r.starts[min(a.frame+3, recordedFrames)]
	for _, from := range []int{0, at} {
		for _, opts := range []sssc.ReaderOptions{{}, {OnDamage: sssc.Fill}, {OnDamage: sssc.Stop}, {Follow: true}} {
			read := func(a alteration) outcome {
				return r.read(slices.Concat(r.wire[from:at], r.apply(a), r.wire[r.starts[a.frame+1]:end]), opts)
			}
			got, want := read(a), read(b)
			if !reflect.DeepEqual(got, want) {
				t.Fatalf("a collision gave %+v, and another change %+v", got, want)
			}
			if whole := r.read(r.wire[from:end], opts); from == 0 && got.Stats.Verified >= whole.Stats.Verified {
				t.Fatalf("an altered stream lost nothing: %+v", got)
			}
		}
	}
}

func TestAcceptOrRejectOnMoreKeys(t *testing.T) {
	if *keysFlag == 0 {
		t.Skip("needs -keys")
	}
	cryptotest.SetGlobalRandom(t, 2)
	for range *keysFlag {
		record(t).breakWeakFraming(t)
	}
}

func TestAReceiverThatAcceptsNothingGivesNoKey(t *testing.T) {
	pieces := [][]byte{streamtest.Bytes(streamtest.Rand(t), window+16)}
	rejectAll := func([]byte) bool { return false }
	result, err := attack.WLHReceiver(t.Context(), rejectAll, pieces, attack.Target{}, attack.Options{})
	if !errors.Is(err, attack.ErrNotFound) || result.Key != nil || result.Queries == 0 {
		t.Errorf("got %+v, %v", result, err)
	}
	_, err = attack.WLHReceiver(t.Context(), rejectAll, pieces, attack.Target{Config: wlh.Config{Unit: 8}}, attack.Options{})
	if !errors.Is(err, attack.ErrNotCovered) {
		t.Errorf("at unit 8: %v", err)
	}
}
