// Package seek finds a range of plaintext in a stored stream.
//
// [Stream.Bisect] reads little, but assumes that offsets rise along the file. Where
// part of a file is repeated or moved it can miss frames that are there. So before
// anything is reported as lost, [Stream.InOrder] must have missed it too: that sees
// the frames as a reader of the whole file does.
//
// Only verified frames steer either search, so neither is a decryption oracle.
package seek

import (
	"io"
	"math"
	"sync"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/stream/source"
	"github.com/sssc/sssc/internal/wire/media"
)

// A Stream is the first stream in a file. It is safe for concurrent use.
type Stream struct {
	disk *media.Disk
	key  *keys.Key

	mu       sync.Mutex
	identity *identity // nil until the first frame is found

	checkpoints checkpoints
}

// An identity is what tells the stream's frames from all others.
type identity struct {
	codec frame.Codec
	id    frame.ID // in the frames' headers
	name  frame.ID // as readers report it
}

// NewStream returns a Stream that has read nothing yet, under a Shared or an
// Unwrapping key.
func NewStream(disk *media.Disk, key *keys.Key) (*Stream, error) {
	// If this codec can be made, so can any other.
	if _, err := envelope.PublicCodec(); err != nil {
		return nil, err
	}
	return &Stream{disk: disk, key: key}, nil
}

// identify finds the stream's first frame, once. If there is none, its error
// matches source.ErrNoStream.
func (s *Stream) identify() (*identity, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.identity != nil {
		return s.identity, nil
	}
	key, err := s.streamKey()
	if err != nil {
		return nil, err
	}
	frames := keys.Must(codec.New(key, keys.SealedFormat))
	first, err := NewCursor(frames.NewScanner(frame.ScanOptions{}), s.disk.View(nil), 0, s.disk.Size()).Next()
	if err == io.EOF {
		return nil, source.ErrNoStream
	}
	if err != nil {
		return nil, err
	}
	s.identity = &identity{codec: frames, id: first.Stream, name: envelope.NewNamer(key).Name(first.Stream)}
	return s.identity, nil
}

// streamKey returns a Shared key as it is. For an Unwrapping key it returns that of
// the first envelope which opens, and has a frame.
func (s *Stream) streamKey() (*keys.Key, error) {
	if s.key.Kind() != keys.Unwrapping {
		return s.key, nil
	}
	file := &growingReader{file: s.disk.View(nil), to: s.disk.Size()}
	scanner := keys.Must(envelope.NewScanner(s.key, envelope.ScanOptions{Rewind: func() bool {
		file.at = 0
		return true
	}}))
	for {
		if _, ok := scanner.Next(); ok {
			return scanner.Key(), nil
		}
		n, err := scanner.Fill(file)
		if n == 0 && err == io.EOF {
			return nil, source.NoStream(scanner.Err())
		}
		if n == 0 && err != nil {
			return nil, err
		}
	}
}

// Size returns how long the plaintext is known to be, and whether that is its end.
func (s *Stream) Size() (size uint64, ended bool, err error) {
	pastTheEnd := Options{Range: reorder.Range{From: math.MaxInt64, To: math.MaxInt64}}
	size, ended, err = findEnd(s.Bisect(pastTheEnd))
	if ended || err != nil && err != ErrOutOfOrder {
		return size, ended, err
	}
	return findEnd(s.InOrder(pastTheEnd))
}

func findEnd(frames source.Frames) (size uint64, ended bool, err error) {
	for {
		arrival, err := frames.Next(source.Wait{})
		if err == io.EOF {
			return size, false, nil
		}
		if err != nil {
			return 0, false, err
		}
		for _, f := range arrival.Frames {
			size = max(size, f.Next().Offset)
			if parity.SaysEnd(f) {
				return size, true, nil
			}
		}
	}
}

// Options say which frames a reader of a Stream needs.
type Options struct {
	Range reorder.Range
	// ReadAhead allows reading more than is needed, where that saves time.
	ReadAhead bool
	// Unreadable, if set, collects the bad sectors in and near the range.
	Unreadable *media.Log
}

// A route is an order in which to read the frames of a stream.
type route interface {
	next() (frame.Frame, error)
	tail() (offset, length int64)
}

// frames makes a source.Frames of a route. Nothing is read until the first Next.
type frames struct {
	stream   *Stream
	newRoute func(*identity) route

	identity *identity
	route    route // nil until the stream is identified
	batch    [1]frame.Frame
}

func (f *frames) Next(source.Wait) (source.Arrival, error) {
	if f.route == nil {
		identity, err := f.stream.identify()
		if err != nil {
			return source.Arrival{}, err
		}
		f.identity = identity
		f.route = f.newRoute(identity)
	}
	next, err := f.route.next()
	if err != nil {
		return source.Arrival{}, err
	}
	next.Stream = f.identity.name
	f.batch[0] = next
	return source.Arrival{Frames: f.batch[:]}, nil
}

func (f *frames) Tail() (offset, length int64) {
	if f.route == nil {
		return 0, 0
	}
	return f.route.tail()
}

func (i *identity) newScanner() frame.Scanner { return i.codec.NewScanner(frame.ScanOptions{}) }

// nextOwn returns a cursor's next frame that is of the stream.
func (i *identity) nextOwn(cursor *Cursor) (frame.Frame, error) {
	for {
		next, err := cursor.Next()
		if err != nil || next.Stream == i.id {
			return next, err
		}
	}
}

// cursorAt returns a Cursor whose first frame may begin at a wire offset.
func cursorAt(scanner frame.Scanner, file *io.SectionReader, offset int64) *Cursor {
	// Under a feedback cipher, a frame without a restart is read from the wire before it.
	from := max(offset-frame.RestartSize, 0)
	scanner.Reset(from)
	return NewCursor(scanner, file, from, file.Size())
}
