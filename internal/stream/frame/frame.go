// Package frame says what a frame is, and what a codec must do with one.
// docs/reference/formats.md gives the bytes.
//
// A Sealer turns payloads into wire bytes. A Scanner is fed wire bytes and gives
// back the frames that verify, in the order in which they stand on the wire.
// Neither blocks. Neither interprets a repeated frame, a gap or a second stream,
// which is left to the layer above.
//
// The codecs are packages cfb and gcm, and package codec picks one for a key.
// The tests here are the contract that both keep.
package frame

import "io"

// A Codec is one way to seal frames, under the working keys of one format.
// A Codec is safe for concurrent use, but its Sealers and Scanners are not.
type Codec interface {
	// NewSealer starts a stream at offset 0.
	NewSealer(id ID) Sealer
	// NewScanner returns a Scanner at the start of a wire.
	NewScanner(opts ScanOptions) Scanner
	// WireSize returns the length of a frame with this much payload.
	WireSize(payload int, flags Flags) int
	// Fits returns how much of payload one frame can hold.
	Fits(payload []byte) int
}

// A Sealer makes the frames of one stream.
//
// Two Sealers must never share an ID, unless Fork made one from the other: two
// frames at one position give the stream's authentication key away.
//
// A binding is data that is not sent, and that a Scanner must have for the frame
// to verify. It may be nil.
type Sealer interface {
	ID() ID
	// Position returns the position that the next frame will get.
	Position() Position

	// Seal appends one frame to wire, and returns how much of payload it holds.
	// If that is not all (see Codec.Fits), the frame lacks the Final flag, and the
	// caller seals the rest.
	Seal(wire, payload []byte, flags Flags, binding []byte) (_ []byte, n int, err error)
	// SealAll appends plaintext to wire as frames of up to frameSize bytes. The
	// flags are for each frame, and include neither Control nor Final.
	SealAll(wire, plaintext []byte, frameSize int, flags Flags, binding []byte) []byte

	// Fork hands the stream's next n > 0 bytes to another Sealer of the same
	// Codec, which must seal exactly that many with SealAll, and may do so on
	// another goroutine. If this Sealer is never used again, the other may go on
	// as the stream's own, with no limit.
	Fork(to Sealer, n int)
	// Join tells the Sealer that a fork has finished. The next frame may then
	// follow on from the fork's last one, and need no restart.
	Join(from Sealer)

	// Resume moves the stream forward to an offset, for a protocol whose offsets
	// continue those of an earlier stream. It never moves back.
	Resume(offset uint64)
	// Unchain makes the next frame readable without the one before it, as the
	// Restart flag does.
	Unchain()
}

// ScanOptions are a Scanner's settings. The zero value is ready for use.
type ScanOptions struct {
	// MaxPayload is the longest payload to accept, and about how much of a
	// damaged wire the Scanner keeps. Zero means the constant MaxPayload.
	MaxPayload int

	// Binding returns the binding that a frame with this header must have been
	// sealed with. The header is not verified yet, so Binding must have no side
	// effects. Only Next calls it, and never for a frame later than the one that
	// Next returns, so the answer may change from one frame to the next. If
	// Binding is nil, there is no binding.
	Binding func(Header) []byte
}

// A Scanner finds the frames in a wire.
//
// A frame comes out as soon as its last bit has gone in, whatever came before
// it. A trailer whose tag fails changes nothing that the caller can see, since
// that would be a decryption oracle.
//
// What a Scanner finds depends on the wire and the settings alone. The frames,
// with their WireOffset and Skipped, and the Tail are the same however the wire
// is cut into calls of Feed and Fill, whenever Next is called between those, and
// however many cores share the work.
type Scanner interface {
	// Reset starts a new wire, such as the next datagram, whose first byte has
	// the given offset. It allocates nothing.
	Reset(offset int64)
	// SetMaxPayload changes ScanOptions.MaxPayload.
	SetMaxPayload(n int)

	// Feed appends a copy of p to the wire. Memory stays bounded if Next is then
	// called until it reports false.
	Feed(p []byte)
	// Fill is Feed with what one Read of r gives, without the copy.
	Fill(r io.Reader) (int, error)
	// WantsMore reports whether it would save time to call Fill before Next, by
	// giving other cores work. Memory stays bounded if the caller reads ahead
	// only while WantsMore is true.
	WantsMore() bool

	// Next returns the next verified frame, or false if that needs more wire.
	Next() (Frame, bool)
	// Buffered returns how many more frames Next can return without overwriting
	// the payloads that it has already returned.
	Buffered() int
	// Tail returns where the wire after the last verified frame begins, and how
	// long it is, in bytes rounded outwards.
	Tail() (offset, length int64)
}

// A Frame is a frame whose tag has verified.
type Frame struct {
	Header
	// Payload is valid until the next call of the Scanner, but see Buffered.
	Payload []byte
	// WireOffset is the wire byte in which the frame begins.
	WireOffset int64
	// Skipped is how many wire bytes, rounded up, lie between this frame and
	// the verified one before it, or the start of the wire.
	Skipped int64
}

// SkippedFrom returns where the wire that was skipped before the frame begins.
func (f Frame) SkippedFrom() int64 { return max(f.WireOffset-f.Skipped, 0) }

// A SalvageCodec can also guess at the plaintext of frames that do not verify.
type SalvageCodec interface {
	Codec
	// NewSalvager returns a Salvager at the start of a wire. Its Next calls
	// expect for each verified frame, before it returns that frame, to learn
	// whether the frame is wanted and which offset its stream has reached.
	NewSalvager(expect func(Header) (offset uint64, wanted bool)) Salvager
}

// A Salvager is a Scanner that makes guesses. They are not authenticated, and
// whoever sees them has a decryption oracle.
type Salvager interface {
	Scanner
	// Guesses returns what the last call of Next salvaged, in two parts. The first
	// is plaintext that follows the previous wanted frame. The second leads up to
	// the frame that Next returned, which may belong to another stream. Both are
	// valid for as long as a Payload is.
	Guesses() (after, before []byte)
	// LastGuess returns the plaintext of the frames that the end of the wire has
	// cut short.
	LastGuess() []byte
}
