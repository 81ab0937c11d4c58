package archive

import (
	"bytes"
	"io"
	"slices"
	"testing"
)

// Wherever a lost block is torn, the stream's bytes on each side of the tear must
// come out joined to their neighbours, since a whole frame may lie there.
func TestBothSidesOfATornBlockComeOut(t *testing.T) {
	const torn = 20
	stream := randomBytes(1, 60*payloadSize)
	// With its parity spoiled, the archive can rebuild nothing.
	file := pack(stream, 0.1)
	file = overwrite(file, 60*BlockSize, len(file)-60*BlockSize)
	for _, place := range []int{10, 2000, 3900} {
		at := torn*BlockSize + payloadAt + place
		tear := torn*payloadSize + place
		for name, c := range map[string]struct {
			input []byte
			cut   int
		}{"cut": {cutOut(file, at, 100), 100}, "insertion": {putIn(file, at, 100), 0}} {
			got := must(io.ReadAll(open(t, c.input).NewReader()))
			if !bytes.HasPrefix(got, stream[:tear]) || !bytes.HasSuffix(got, stream[tear+c.cut:]) {
				t.Errorf("a %s at byte %d of a block costs bytes that it did not touch", name, place)
			}
		}
	}
}

func TestNoiseIsAllThatIsInNoGoodBlock(t *testing.T) {
	file := pack(randomBytes(1, 20*payloadSize), 0.1)
	before, within, after := randomBytes(2, 100), randomBytes(3, 700_000), randomBytes(4, 1)
	a := open(t, slices.Concat(before, file[:5*BlockSize], within), slices.Concat(file[5*BlockSize:], after))
	if got := must(io.ReadAll(a.Noise())); !bytes.Equal(got, slices.Concat(before, within, after)) {
		t.Errorf("the noise has %d bytes, and is not what was put in", len(got))
	}
	whole := open(t, file)
	must(whole.Check())
	if size := whole.Noise().Size(); size != 0 {
		t.Errorf("an untouched archive has %d bytes of noise", size)
	}
}

func TestNoiseBeyondItsLimitLeavesOutNoGap(t *testing.T) {
	var n noise
	const blocks = maxGaps + 10
	for i := range int64(blocks) {
		n.skipBlock(i*(BlockSize+1) + 1)
	}
	if want := int64(blocks + 10*BlockSize); len(n.gaps) != maxGaps || n.size != want {
		t.Errorf("%d gaps hold %d bytes, want %d and %d", len(n.gaps), n.size, maxGaps, want)
	}
}
