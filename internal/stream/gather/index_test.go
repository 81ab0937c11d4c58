package gather

// Package conformance tests gathering. This tests what it cannot reach: an index that overflows.

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/stream/source"
)

func TestMoreRunsThanAnIndexHoldsTakeMorePasses(t *testing.T) {
	defer func(n int) { maxRuns = n }(maxRuns)
	maxRuns = 16
	key := keys.Must(keys.Generate(keys.AESGCM, 8))
	plaintext := make([]byte, 16*200)
	rand.NewChaCha8([32]byte{}).Read(plaintext)
	var pieces [][]byte
	for range 3 {
		wire := keys.Must(codec.New(key, keys.SealedFormat)).NewSealer(frame.NewID()).SealAll(nil, plaintext, 16, 0, nil)
		pieces = slices.AppendSeq(pieces, slices.Chunk(wire, 16+frame.TrailerSize))
	}
	pieces = append(pieces, slices.Repeat(pieces[50:51], 100)...)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(pieces), func(i, j int) { pieces[i], pieces[j] = pieces[j], pieces[i] })
	image := bytes.NewReader(slices.Concat(pieces...))

	survey := keys.Must(New([]*io.SectionReader{io.NewSectionReader(image, 0, image.Size())}, key, Options{}))
	if len(survey.Streams) != 3 {
		t.Fatalf("%d streams", len(survey.Streams))
	}
	for _, stream := range survey.Streams {
		var got []byte
		reader := stream.Frames().(*frames)
		for arrival, err := reader.Next(source.Wait{}); err == nil; arrival, err = reader.Next(source.Wait{}) {
			for _, f := range arrival.Frames {
				got = append(got, f.Payload...)
			}
			if len(reader.runs) > maxRuns || len(survey.index.runs) > maxRuns {
				t.Fatalf("%d runs are held", len(reader.runs))
			}
		}
		if !bytes.Equal(got, plaintext) {
			t.Errorf("got %d bytes of %d", len(got), len(plaintext))
		}
	}
}
