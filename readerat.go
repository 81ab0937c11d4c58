package sssc

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/sssc/sssc/internal/stream/decoder"
	"github.com/sssc/sssc/internal/stream/seek"
	"github.com/sssc/sssc/internal/wire/media"
)

// maxIdleReaders is how many places a ReaderAt can go on from without a search.
const maxIdleReaders = 4

// A ReaderAt reads any range of a stored stream, and repairs it if the stream has
// parity. Damage elsewhere does not concern it, and a sector that cannot be read
// is damage like any other. It is safe for concurrent use.
//
// It finds a range by bisecting. Before it reports a loss or a missing end, it reads
// the file up to there, once, in case the frames are only out of their order.
type ReaderAt struct {
	stream *seek.Stream

	mu   sync.Mutex
	idle []idleReader // the latest last
}

// An idleReader has given out all before an offset.
type idleReader struct {
	*Reader
	offset int64
}

// NewReaderAt returns a ReaderAt for the sealed stream in the first size bytes
// of src. It reads nothing yet. If src holds several streams, it keeps to the first.
func NewReaderAt(src io.ReaderAt, size int64, key *Key) (*ReaderAt, error) {
	if err := key.checkReads(); err != nil {
		return nil, err
	}
	if src == nil || size < 0 {
		return nil, errors.New("the source is nil, or its size is negative")
	}
	disk := media.NewDisk(io.NewSectionReader(src, 0, size), true)
	stream, err := seek.NewStream(disk, key.inner.ForReading())
	if err != nil {
		return nil, err
	}
	return &ReaderAt{stream: stream}, nil
}

var errZeroReaderAt = errors.New("the zero sssc.ReaderAt has no stream: use NewReaderAt")

// Size returns the length of the plaintext. If the stream's end is missing, it
// returns how much is known to have been sent, and a [*DamageError].
func (r *ReaderAt) Size() (int64, error) {
	if r.stream == nil {
		return 0, errZeroReaderAt
	}
	size, ended, err := r.stream.Size()
	if err == nil && !ended {
		err = &DamageError{Event{Kind: EventTruncated, Offset: int64(size)}, Stats{Truncated: true, Faults: 1}}
	}
	return int64(size), err
}

// ReadAt reads plaintext from an offset. At a range that is lost, it returns the
// bytes before it and a [*DamageError], whose First says where that range ends.
// It returns [io.EOF] only at the stream's verified end.
func (r *ReaderAt) ReadAt(p []byte, offset int64) (n int, err error) {
	if r.stream == nil {
		return 0, errZeroReaderAt
	}
	if offset < 0 {
		return 0, fmt.Errorf("the offset is negative: %d", offset)
	}
	reader := r.readerFrom(offset)
	for n < len(p) && err == nil {
		var got int
		got, err = reader.Read(p[n:])
		n += got
	}
	if err == nil {
		r.keep(idleReader{reader, offset + int64(n)})
	}
	return n, err
}

// readerFrom returns a Reader that stands at an offset. One that an earlier call
// has left there spares the search, and the rebuilding of its group.
func (r *ReaderAt) readerFrom(offset int64) *Reader {
	r.mu.Lock()
	defer r.mu.Unlock()
	if i := slices.IndexFunc(r.idle, func(idle idleReader) bool { return idle.offset == offset }); i >= 0 {
		reader := r.idle[i].Reader
		r.idle = slices.Delete(r.idle, i, i+1)
		return reader
	}
	opts := &ReaderOptions{OnDamage: Stop, Range: &Range{Offset: offset, Length: -1}}
	// The range has no end, so reading ahead would read far more than was asked for.
	return newReader(decoder.NewRange(r.stream, opts.forDecoder(), false), opts)
}

// keep saves a Reader for a later call, and drops the oldest if there are too many.
func (r *ReaderAt) keep(reader idleReader) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.idle) == maxIdleReaders {
		r.idle = slices.Delete(r.idle, 0, 1)
	}
	r.idle = append(r.idle, reader)
}
