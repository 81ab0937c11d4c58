// Package seek finds a range of plaintext in a stored stream, by bisecting.
// Only verified frames steer the search, so it is no decryption oracle.
package seek

import (
	"errors"
	"io"
	"math"
	"sync"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/wire/media"
)

// ErrNoFrame means that no frame of the file verifies.
var ErrNoFrame = errors.New("no frame verified")

// A Stream is the first stream in a file. It is safe for concurrent use.
type Stream struct {
	file   *io.SectionReader
	key    *keys.Key
	format string

	mu        sync.Mutex
	codec     frame.Codec // nil until the first frame is found
	id        frame.ID
	unwrapErr error
}

// NewStream returns a Stream that has read nothing yet. The key may be an
// unwrapping one, and format is as for codec.New.
func NewStream(file *io.SectionReader, key *keys.Key, format string) (*Stream, error) {
	_, err := envelope.PublicCodec() // which fails if any codec would
	return &Stream{file: file, key: key, format: format}, err
}

// Err returns why an envelope in the file did not open, or nil.
func (s *Stream) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.unwrapErr
}

// identify finds the stream's first frame, once.
func (s *Stream) identify(file io.ReaderAt) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.codec != nil {
		return nil
	}
	key := s.key
	if key.Unwrap() != nil {
		scanner := keys.Must(envelope.NewScanner(key, envelope.ScanOptions{Format: s.format}))
		_, err := NewCursor(scanner, file, 0, s.file.Size()).Next()
		if s.unwrapErr = scanner.Err(); err != nil {
			return noFrame(err)
		}
		key = scanner.Key()
	}
	frames := keys.Must(codec.New(key, s.format))
	first, err := NewCursor(frames.NewScanner(frame.ScanOptions{}), file, 0, s.file.Size()).Next()
	if err != nil {
		return noFrame(err)
	}
	s.codec = frames
	s.id = first.Stream
	return nil
}

func noFrame(err error) error {
	if err == io.EOF {
		return ErrNoFrame
	}
	return err
}

// Size returns how long the plaintext is known to be, and whether that is its end.
func (s *Stream) Size() (size uint64, ended bool, err error) {
	frames := s.Frames(Options{Range: reorder.Range{From: math.MaxInt64, To: math.MaxInt64}, OnUnreadable: func(int64, int64) {}})
	for f, ok := frames.Next(); ok && !ended; f, ok = frames.Next() {
		size = max(size, f.Next().Offset)
		ended = SaysEnd(f)
	}
	if frames.err != nil && frames.err != io.EOF && !ended {
		return 0, false, frames.err
	}
	return size, ended, nil
}

// SaysEnd reports whether a frame says that the stream ends where it does.
func SaysEnd(f frame.Frame) bool {
	group, ok := groupOf(f)
	return f.Flags&frame.Final != 0 || ok && group.Last
}

// groupOf returns the group that a frame holds parity of.
func groupOf(f frame.Frame) (parity.Group, bool) {
	if f.Flags&frame.Control == 0 {
		return parity.Group{}, false
	}
	shard, ok, err := parity.ParseShard(f.Header, f.Payload)
	return shard.Group, ok && err == nil
}

// Options say which frames a reader of a Stream needs.
type Options struct {
	Range reorder.Range
	// ReadAhead allows that for a long range.
	ReadAhead bool
	// OnUnreadable, if set, is told of bad sectors, which then read as zeros.
	OnUnreadable func(offset, length int64)
}

// Frames returns the frames that a range needs.
func (s *Stream) Frames(opts Options) *Frames {
	f := &Frames{stream: s, opts: opts, file: s.file, probed: s.file}
	if opts.OnUnreadable != nil {
		f.file = &media.ReaderAt{Source: s.file, Size: s.file.Size(), OnUnreadable: opts.OnUnreadable}
		f.probed = &media.ReaderAt{Source: s.file, Size: s.file.Size(), OnUnreadable: func(int64, int64) {}}
	}
	return f
}
