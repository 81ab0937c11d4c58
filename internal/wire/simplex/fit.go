package simplex

import "github.com/sssc/sssc"

// On a live stream, the default frame takes at most 1/framesPerLatency of the
// latency on the line. Below minLiveFrame, framing would outweigh the data.
const (
	framesPerLatency = 8
	minLiveFrame     = 64
)

// FitStream fits a stream's options to a wire's largest datagram and its bytes a second. Either may be 0.
func FitStream(opts *sssc.WriterOptions, datagramSize int, rate int64) {
	opts.DatagramSize = datagramSize
	opts.Lines = opts.Latency != 0 || opts.Repair == 0
	if opts.FrameSize == 0 && opts.Latency != 0 && rate != 0 {
		share := float64(rate) * opts.Latency.Seconds() / framesPerLatency
		opts.FrameSize = int(min(max(share, minLiveFrame), sssc.DefaultFrameSize))
	}
}
