package session

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/recovery"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/wire/linecode"
)

// A Config describes one end of a link.
type Config struct {
	Key  *keys.Key
	Wire Wire
	Run  RunID // random, and never used before

	// Bare leaves out frames, the handshake and authentication.
	Bare bool
	// Datagrams says that the plaintext is datagrams, and no byte stream.
	Datagrams bool
	// Channels says that the byte stream is that of a multiplexer, with flows of datagrams
	// beside it. It begins afresh with each run of the peer, which must have channels too.
	Channels bool
	// LongestDatagram is the most that stays whole, if that is more than FixedFrame.
	LongestDatagram int
	// OneStream says that the input is one whole, so that a peer which joins late
	// has lost its start.
	OneStream bool

	// Frame fixes the most plaintext that a frame holds. With zero, it follows the line.
	Frame int
	// Rate is the most wire bytes to send in a second, or zero.
	Rate       float64
	Resend     Resend
	HalfDuplex bool
}

// A Wire is what an End must know of the wire that it is used on.
type Wire struct {
	Datagrams   bool // each Receive and each Send is one datagram
	Listens     bool // anyone can reach it
	Connections bool // its connections begin and end as a matter of course, as TCP's do

	// LineCode puts the error-correcting code of package linecode on the wire.
	LineCode bool

	// ByteTime is how long a serial port takes over a byte, and otherwise 0.
	ByteTime time.Duration
}

// Resend says whether lost bytes are sent again.
type Resend int

const (
	// ResendAuto resends if the plaintext is a byte stream, and the peer agrees.
	ResendAuto Resend = iota
	// ResendOn refuses a peer that does not agree.
	ResendOn
	// ResendOff reports losses, and carries on.
	ResendOff
)

// Sizes in bytes.
const (
	MinFrame = 16
	MaxFrame = frame.MaxPayload

	// MaxDatagram fits an MTU of 1280 under the headers of IPv6 and UDP.
	MaxDatagram = 1280 - 40 - 8
	// MaxDatagramFrame is the most plaintext that such a datagram holds under every key.
	MaxDatagramFrame = MaxDatagram - frame.RestartSize - frame.TrailerSize

	// The frames of a link that does not resend.
	serialFrame = 256
	streamFrame = 4 << 10
	// maxSerialFrame bounds a frame whose size follows a serial line. It leaves room in a
	// modem's buffer.
	maxSerialFrame = 1536

	// BulkBatch is the most plaintext in one Send. It fills the vector lanes and
	// makes system calls few, and its copies stay in the cache.
	BulkBatch = recovery.MaxBurst

	// A receive window is how far a sender may run ahead of the peer's output.
	WideReceiveWindow   = 2 << 20
	NarrowReceiveWindow = 64 << 10

	// MinRate is the lowest Config.Rate, that of a 50 baud line.
	MinRate = recovery.MinRate
)

// Silence is counted in ticks, so that an end that was suspended or starved does
// not blame its peer for it. A tick is longer on a slow line.
const (
	MinTick = 250 * time.Millisecond
	maxTick = time.Minute
	// tickBytes must cross the line in a tick: a status and a hello.
	tickBytes = 240

	beatTicks   = 2  // between the statuses of an idle link
	QuietTicks  = 4  // of silence, after which another peer or route is welcome
	SilentTicks = 12 // of silence, after which the peer is down
	// AbandonTicks of silence make an end give up that has no more to send.
	AbandonTicks = 40
	// LeaveTicks is how long an end that was told to stop waits for its peer.
	LeaveTicks = 4
)

// What Config.Check refuses.
var (
	ErrUnit32            = errors.New("on a serial wire, one lost byte would end a link with a unit 32 key")
	ErrFrameSize         = fmt.Errorf("a frame holds from %d bytes to 1 MiB", MinFrame)
	ErrFrameTooLarge     = fmt.Errorf("a frame of over %d bytes does not fit a UDP datagram", MaxDatagramFrame)
	ErrRate              = fmt.Errorf("a link needs at least %d bytes a second", MinRate)
	ErrResendDatagrams   = errors.New("datagrams are never sent again, so that they stay fresh")
	ErrLineCodeDatagrams = errors.New("error correction is for a wire of bytes: a datagram arrives whole or not at all")
	ErrChannels          = errors.New("channels need frames, and lost bytes to be sent again")
	ErrBareKey           = errors.New("a bare link needs a feedback cipher, and the key is for aes-gcm")
)

// ErrPeerCannotResend ends a link under ResendOn.
var ErrPeerCannotResend = errors.New("the peer will not send lost bytes again: it is an older release, has resending off, or carries datagrams")

// Check refuses what cannot work.
func (c Config) Check() error {
	if err := c.Key.Check(); err != nil {
		return err
	}
	switch {
	case c.Wire.ByteTime > 0 && c.Key.Unit() == 32:
		return ErrUnit32
	case c.Frame != 0 && (c.Frame < MinFrame || c.Frame > MaxFrame):
		return ErrFrameSize
	case c.Wire.Datagrams && c.Frame > MaxDatagramFrame:
		return ErrFrameTooLarge
	case c.Rate != 0 && !(c.Rate >= MinRate):
		return ErrRate
	case c.Datagrams && c.Resend == ResendOn:
		return ErrResendDatagrams
	case c.Wire.Datagrams && c.Wire.LineCode:
		return ErrLineCodeDatagrams
	case c.Channels && !c.wantsResend():
		return ErrChannels
	case c.Bare && !c.Key.HasFeedback():
		return ErrBareKey
	case c.Bare:
		return nil
	}
	_, err := codec.New(c.Key, sealedFormat)
	return err
}

// lineRate returns the bytes a second that the port and the ceiling leave for the protocol,
// or 0 if neither is known. The line may be slower, and a virtual port faster.
func (c Config) lineRate() float64 {
	rate := c.Rate
	if c.Wire.ByteTime > 0 {
		port := float64(time.Second) / float64(c.Wire.ByteTime)
		rate = min(port, cmp.Or(c.Rate, port))
	}
	if c.Wire.LineCode {
		rate *= linecode.Efficiency
	}
	return rate
}

// SlowRate returns the most bytes a second that the line carries if that is
// known to be little, and otherwise 0.
func (c Config) SlowRate() float64 {
	if rate := c.lineRate(); rate <= recovery.SlowRate {
		return rate
	}
	return 0
}

// FixedFrame returns the most plaintext in a frame whose size does not follow
// the line, and so the longest datagram that stays whole.
func (c Config) FixedFrame() int {
	switch {
	case c.Frame > 0:
		return c.Frame
	case c.Wire.Datagrams:
		return MaxDatagramFrame
	case c.Wire.ByteTime > 0 || c.LongestDatagram > 0 && c.SlowRate() > 0:
		return serialFrame
	}
	return streamFrame
}

// baseTick returns the length of a tick until a round trip has been measured.
func (c Config) baseTick() time.Duration {
	rate := c.lineRate()
	if rate == 0 {
		return MinTick
	}
	// A frame shows that the peer is alive only when all of it has arrived. So the longest
	// frame must cross the line in less than QuietTicks.
	longest := cmp.Or(c.Frame, serialFrame) + frame.TrailerSize
	return max(MinTick, recovery.TimeFor(max(tickBytes, longest/(QuietTicks-1)), rate))
}

// receiveWindow returns how far the peer may run ahead of the output. Over UDP, a peer
// that gets no acks has no other limit, so its window must fit the socket's buffer.
func (c Config) receiveWindow(hasAcks bool) int {
	if c.Wire.ByteTime > 0 || c.Datagrams || c.Wire.Datagrams && !hasAcks {
		return NarrowReceiveWindow
	}
	return WideReceiveWindow
}

// unmeasuredInputLimit returns the most input that should wait for a line that nothing
// measures: what its nominal rate carries in two ticks.
func (c Config) unmeasuredInputLimit() int {
	if rate := c.lineRate(); rate > 0 {
		return min(recovery.BytesIn(2*c.baseTick(), rate), 2*BulkBatch)
	}
	return 2 * BulkBatch
}

// longestWholeDatagram returns the most bytes of a datagram that go in one piece.
func (c Config) longestWholeDatagram() int {
	if c.Bare && !c.Wire.Datagrams {
		return math.MaxInt // The wire keeps no bounds between datagrams anyway.
	}
	return max(c.FixedFrame(), c.LongestDatagram)
}

func (c Config) wantsResend() bool { return c.Resend != ResendOff && !c.Datagrams && !c.Bare }

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// wholeFrames rounds a size down to whole frames, and to at least one.
func wholeFrames(size, frame int) int { return max(size/frame, 1) * frame }
