package armor

import (
	"cmp"
	"io"
	"slices"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/stream/encoder"
	"github.com/sssc/sssc/internal/stream/source"
)

// Extract decodes all the text in src that may hold a stream of the key, for
// [sssc.Gather], which reads binary alone. It writes what it finds as armor to one
// writer, and as base64 to the other. It passes quickly over what is no text, so src
// may be the image of a disk. Pages of armor that are out of order are put in order.
//
// Base64 is common, so of what comes before a frame of the key, only the last 4 MiB
// are sure to be kept.
func Extract(fromArmor, fromBase64 io.Writer, src io.Reader, key *sssc.Key) error {
	newProbe, err := newProbeMaker(key)
	if err != nil {
		return err
	}
	x := &extractor{fromArmor: fromArmor, fromBase64: fromBase64, probe: newProbe()}
	x.lines.onLine = x.pages.addLine
	buffer := make([]byte, readSize)
	for {
		n, readErr := source.ReadSome(src, buffer)
		if err := x.take(buffer[:n]); err != nil {
			return err
		}
		if readErr == io.EOF {
			return cmp.Or(x.finishArmor(), x.finishBase64())
		}
		if readErr != nil {
			return readErr
		}
	}
}

type extractor struct {
	fromArmor, fromBase64 io.Writer

	lines   lineDecoder
	pages   pages
	base64  base64Decoder
	decoded []byte

	armorSize int // how much has gone to fromArmor, modulo wordSize

	followsText bool   // whether the last step may hold text
	passed      []byte // the end of the last step, if that was not decoded

	probe      Probe
	verified   bool
	held       []byte // from base64, until a frame verifies
	hasDropped bool
}

// take decodes the steps that may hold text, and one at either side of them, since a
// line may lie across an edge with only a few of its bytes.
func (x *extractor) take(piece []byte) error {
	for step := range slices.Chunk(piece, stepSize) {
		hasText := len(step) < stepSize || mayHoldText(step)
		if !hasText && !x.followsText {
			x.passed = append(x.passed[:0], step[stepSize-longRun:]...)
			continue
		}
		if err := cmp.Or(x.decode(x.passed), x.decode(step)); err != nil {
			return err
		}
		x.passed = x.passed[:0]
		x.followsText = hasText
	}
	return nil
}

func (x *extractor) decode(text []byte) error {
	x.decoded = x.lines.decode(x.decoded[:0], text)
	x.armorSize = (x.armorSize + len(x.decoded)) % wordSize
	if err := encoder.WriteAll(x.fromArmor, x.decoded); err != nil {
		return err
	}
	x.decoded = x.base64.decode(x.decoded[:0], text)
	return x.takeBase64(x.decoded)
}

func (x *extractor) takeBase64(data []byte) error {
	x.held = append(x.held, data...)
	x.verified = x.verified || len(data) > 0 && x.probe.Feed(data)
	if x.verified {
		return x.writeHeld()
	}
	if len(x.held) > maxWatched {
		x.held = slices.Delete(x.held, 0, maxWatched/2)
		x.hasDropped = true
	}
	return nil
}

func (x *extractor) writeHeld() error {
	held := x.held
	x.held = x.held[:0]
	return encoder.WriteAll(x.fromBase64, held)
}

// finishArmor adds the lines once more in another order, if their positions suggest
// one. A frame that is there twice does no harm.
func (x *extractor) finishArmor() error {
	reordered := x.pages.reordered()
	if reordered == nil {
		return nil
	}
	return encoder.WriteAll(x.fromArmor, append(make([]byte, modulo(-x.armorSize, wordSize)), reordered...))
}

// finishBase64 keeps a little base64 in which nothing has verified, since it may be a
// part of a stream that is too short to hold a whole frame.
func (x *extractor) finishBase64() error {
	if err := x.takeBase64(x.base64.finish(nil)); err != nil || x.hasDropped {
		return err
	}
	return x.writeHeld()
}
