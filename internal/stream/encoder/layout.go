package encoder

import (
	"math"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
)

// layout returns the size of a full frame's plaintext, and the stream's parity,
// which is zero if it has none.
func (o Options) layout(frames frame.Codec) (frameSize int, settings parity.Settings) {
	frameSize = o.FrameSize
	if o.DatagramSize != 0 {
		// A cipher of unit 32 pads each payload to a multiple of four bytes.
		room := (o.DatagramSize - frames.WireSize(0, frame.Restart)) &^ 3
		if o.Repair != 0 {
			room -= parity.DescriptionSize
		}
		frameSize = min(frameSize, room)
	}
	if o.Repair == 0 {
		return frameSize, settings
	}
	settings = parity.Settings{
		Share:   int(math.Round(o.Repair * parity.WholeShare)),
		Span:    o.Span,
		Shard:   frameSize,
		Latency: o.Latency,
	}.Fit()
	// A frame that lay across two shards would cost both, so its size must divide theirs.
	size := settings.Shard
	for size > frameSize {
		size /= 2
	}
	return size, settings
}
