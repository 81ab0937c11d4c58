package conformance

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/stream/frame"
)

func sections(files ...[]byte) (inputs []*io.SectionReader) {
	for _, file := range files {
		inputs = append(inputs, io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file))))
	}
	return inputs
}

func mustGather(t *testing.T, key *sssc.Key, plaintext []byte, files ...[]byte) *sssc.Gathered {
	t.Helper()
	streams := must(sssc.Gather(sections(files...), key, nil))
	got, err := io.ReadAll(must(streams[0].NewReader(nil)))
	if len(streams) != 1 || err != nil || !bytes.Equal(got, plaintext) {
		t.Fatalf("%d streams; %d bytes of %d, %v", len(streams), len(got), len(plaintext), err)
	}
	return streams[0]
}

func shuffled[T any](random *rand.Rand, items []T) []T {
	random.Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
	return items
}

func TestPartsComeTogetherInAnyOrderWithoutParity(t *testing.T) {
	to, from := wrappedKeys(600)
	pairs := map[*sssc.Key]*sssc.Key{to: from}
	for _, name := range keyNames {
		pairs[testKey(name)] = testKey(name)
	}
	for to, from := range pairs {
		random, plaintext := rand.New(rand.NewPCG(1, 2)), randomBytes(1, 12000)
		for _, frameSize := range []int{100, 1024} {
			wire := seal(to, frameSize, plaintext)
			for _, size := range []int{3001, len(wire) / 3, len(wire) - 20} { // which leave a last part without a frame
				mustGather(t, from, plaintext, shuffled(random, slices.Collect(slices.Chunk(wire, size)))...)
			}
			mustGather(t, from, plaintext, wire[7:], nil, wire[:7])
			mustGather(t, from, plaintext, wire[5010:], wire[:5000], wire[5000:5010])
			mustGather(t, from, plaintext, slices.Collect(slices.Chunk(wire, 77))...) // too short to be ordered, but in order
		}
	}
}

func TestManyPartsWithoutAFrameFindTheirPlaces(t *testing.T) {
	key, plaintext := testKey("aes-gcm-8"), randomBytes(1, 300<<10)
	parts := slices.Collect(slices.Chunk(seal(key, 1024, plaintext), 1600))
	mustGather(t, key, plaintext, shuffled(rand.New(rand.NewPCG(1, 2)), parts)...)
}

func TestFramesThatPausesHaveEndedAreNoFrameSize(t *testing.T) {
	key, plaintext := testKey("aes-gcm-8"), numberedText(150)
	wire := encrypt(key, nil, plaintext[:60], plaintext[60:100], plaintext[100:])
	if got := mustGather(t, key, plaintext, wire).Options.FrameSize; got != sssc.DefaultFrameSize {
		t.Errorf("frames of %d", got)
	}
}

func TestDamagedCopiesMendEachOther(t *testing.T) {
	forKeys(t, []string{"aes-gcm-8", "aes-gcm-1", "aes-8"}, func(t *testing.T, key *sssc.Key) {
		plaintext := randomBytes(1, 100<<10)
		wire := seal(key, 1024, plaintext)
		copies := [][]byte{bytes.Clone(wire), bytes.Clone(wire), bytes.Clone(wire)}
		for i, f := range layout(key, wire) { // each frame is whole in one copy alone
			copies[i%3][f.wire.to-1] ^= 1
			copies[(i+1)%3][f.wire.to-20] ^= 1
		}
		if key.Unit() == 1 {
			copies[1] = slipped(copies[1], 8*5, 3)
		}
		mustGather(t, key, plaintext, copies...)

		res := result{}
		r := must(must(sssc.Gather(sections(copies[:2]...), key, nil))[0].NewReader(&sssc.ReaderOptions{OnEvent: func(e sssc.Event) { res.events = append(res.events, e) }}))
		res.output, res.err = io.ReadAll(r)
		if !errors.Is(res.err, sssc.ErrDamaged) || r.Stats().Lost != 34*1024 || len(res.events) != 34 {
			t.Errorf("from two copies: %+v", r.Stats())
		}
	})
}

// fragmented returns a disk image that holds a file in pieces, among other data.
func fragmented(random *rand.Rand, file []byte) []byte {
	const cluster = 4096
	var pieces [][]byte
	for len(file) > 0 {
		piece := make([]byte, (3+random.IntN(20))*cluster)
		file = file[copy(piece, file):]
		pieces = append(pieces, piece, randomBytes(len(file), random.IntN(3)*cluster))
	}
	return slices.Concat(shuffled(random, pieces)...)
}

func TestAStreamIsGatheredFromADiskImage(t *testing.T) {
	forKeys(t, []string{"aes-gcm-8", "aes-32"}, func(t *testing.T, key *sssc.Key) {
		random, plaintext := rand.New(rand.NewPCG(1, 2)), randomBytes(1, 800<<10)
		image := fragmented(random, encrypt(key, nil, plaintext))
		if got := mustGather(t, key, plaintext, image); got.Options != (sssc.WriterOptions{FrameSize: 4096}) || got.Size != 800<<10 || !got.Ended {
			t.Errorf("got %+v", got)
		}

		opts := sssc.WriterOptions{FrameSize: 2048, Repair: 0.2, Span: 300 << 10}
		image = fragmented(random, encrypt(key, &opts, plaintext))
		clear(image[400<<10:][:30<<10])
		if got := mustGather(t, key, plaintext, image).Options; got != opts {
			t.Errorf("got %+v, want %+v", got, opts)
		}

		// The start took the settings with it, and the parity shows them.
		if got := mustGather(t, key, plaintext, encrypt(key, &opts, plaintext)[9000:]).Options; got.Repair != 0.2 || got.FrameSize != 2048 {
			t.Errorf("without its start: %+v", got)
		}
	})
}

func TestEachStreamOfAnImageIsListedAndCanBeWrittenAfresh(t *testing.T) {
	to, from := wrappedKeys(600)
	other, _ := wrappedKeys(100)
	texts := [][]byte{numberedText(10), numberedText(20000), nil}
	image := slices.Concat(encrypt(to, nil, texts[0]), encrypt(to, tenPercent, texts[1]), encrypt(other, nil))
	streams := must(sssc.Gather(sections(image), from, nil))
	if len(streams) != 3 {
		t.Fatalf("%d streams", len(streams))
	}
	for i, s := range streams {
		fresh := encrypt(s.Key, &s.Options, must(io.ReadAll(must(s.NewReader(nil)))))
		if again := mustGather(t, from, texts[i], fresh); again.ID == s.ID || again.Options != s.Options {
			t.Errorf("stream %d was %+v, and is now %+v", i, s, again)
		}
		if only := must(sssc.Gather(sections(image), from, &sssc.GatherOptions{IDPrefix: s.ID[:8]})); len(only) != 1 || only[0].ID != s.ID {
			t.Errorf("stream %d: its prefix gave %d streams", i, len(only))
		}
	}
	if _, err := sssc.Gather(sections(image), testKey("aes-gcm-8"), nil); err != sssc.ErrNoStream {
		t.Errorf("under another key: %v", err)
	}
}

func TestPartsOfAboutOneFrameComeTogether(t *testing.T) {
	key, plaintext := testKey("aes-gcm-8"), randomBytes(1, 8*mebibyte+5)
	wire := seal(key, mebibyte, plaintext)
	for _, size := range []int{1100 << 10, 300 << 10} {
		parts := slices.Collect(slices.Chunk(wire, size))
		slices.Reverse(parts)
		mustGather(t, key, plaintext, parts...)
	}
	mustGather(t, key, plaintext, shuffled(rand.New(rand.NewPCG(1, 2)), slices.Collect(slices.Chunk(wire, 1100<<10)))...)
}

func TestASectorThatIsCutOutCostsNoSearchForIt(t *testing.T) {
	key, plaintext := testKey("aes-gcm-8"), randomBytes(1, 4*mebibyte)
	wire := encrypt(key, &sssc.WriterOptions{FrameSize: mebibyte, Repair: 1}, plaintext)
	file := newDisk(dropped(dropped(wire, 7*mebibyte/2, 512), 3*mebibyte/2, 512), nil)
	streams := must(sssc.Gather([]*io.SectionReader{file.SectionReader}, key, nil))
	got, err := io.ReadAll(must(streams[0].NewReader(nil)))
	if err != nil || !bytes.Equal(got, plaintext) || file.read.Load() > 3*file.Size() {
		t.Errorf("%d bytes, %v, after reading %d of a file of %d", len(got), err, file.read.Load(), file.Size())
	}
}

func TestEveryRecipientsStreamIsGatheredInTwoPasses(t *testing.T) {
	const streams = 300
	var image []byte
	for i := range streams {
		to, _ := wrappedKeys(200)
		image = slices.Concat(image, encrypt(to, nil, numberedText(i)), make([]byte, 3000))
	}
	file, from := newDisk(image, nil), sssc.NewUnwrappingKey(unwrapTestKey)
	found := must(sssc.Gather([]*io.SectionReader{file.SectionReader}, from, nil))
	if len(found) != streams || file.read.Load() > 2*file.Size() {
		t.Fatalf("%d streams, after reading %d bytes of %d", len(found), file.read.Load(), file.Size())
	}
	last := found[streams-1].ID
	if only := must(sssc.Gather(sections(image), from, &sssc.GatherOptions{Keep: func(id [16]byte) bool { return id == last }})); len(only) != 1 || only[0].Size != streams-1 {
		t.Errorf("the last stream's id gave %d streams", len(only))
	}
}

func TestGatherSaysWhenItListsOnlySomeStreams(t *testing.T) {
	const limit = 16384
	key := testKey("aes-gcm-8")
	frames := codecOf(key)
	var image []byte
	for count := 1; count <= limit+1; count++ {
		image, _, _ = frames.NewSealer(frame.NewID()).Seal(image, nil, frame.Final, nil)
		if count < limit {
			continue
		}
		isLimited := false
		found := must(sssc.Gather(sections(image), key, &sssc.GatherOptions{OnLimit: func(error) { isLimited = true }}))
		if len(found) != limit || isLimited != (count > limit) {
			t.Errorf("of %d streams it lists %d, and speaks of a limit: %v", count, len(found), isLimited)
		}
	}
}
