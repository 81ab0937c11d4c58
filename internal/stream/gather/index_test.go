package gather

// The root package tests gathering. This tests what it cannot reach: an index that overflows.

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
)

func TestMoreRunsThanAnIndexHoldsTakeMorePasses(t *testing.T) {
	defer func(n int) { maxRuns = n }(maxRuns)
	maxRuns = 16
	key := keys.Must(keys.Generate(keys.AESGCM, 8))
	plaintext := make([]byte, 16*200)
	rand.NewChaCha8([32]byte{}).Read(plaintext)
	var frames [][]byte
	for range 3 {
		wire := keys.Must(codec.New(key, "test")).NewSealer(frame.NewID()).SealAll(nil, plaintext, 16, 0, nil)
		frames = slices.AppendSeq(frames, slices.Chunk(wire, 16+frame.TrailerSize))
	}
	frames = append(frames, slices.Repeat(frames[50:51], 100)...)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(frames), func(i, j int) { frames[i], frames[j] = frames[j], frames[i] })
	image := bytes.NewReader(slices.Concat(frames...))

	survey := keys.Must(New([]*io.SectionReader{io.NewSectionReader(image, 0, image.Size())}, key, Options{Format: "test"}))
	if len(survey.Streams) != 3 {
		t.Fatalf("%d streams", len(survey.Streams))
	}
	for _, stream := range survey.Streams {
		var got []byte
		source := stream.Frames()
		for f, ok := source.Next(); ok; f, ok = source.Next() {
			if got = append(got, f.Payload...); len(source.runs) > maxRuns || len(stream.index.runs) > maxRuns {
				t.Fatalf("%d runs are held", len(source.runs))
			}
		}
		if !bytes.Equal(got, plaintext) {
			t.Errorf("got %d bytes of %d", len(got), len(plaintext))
		}
	}
}
