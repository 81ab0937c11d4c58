package source

import (
	"io"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
)

// ScanOptions are the settings of Scan.
type ScanOptions struct {
	// Follow looks for new envelopes while a stream is under way.
	Follow bool

	// Idle is as for NewWire.
	Idle time.Duration

	// Salvage, if set, asks for guesses at frames that do not verify, which needs a
	// feedback cipher. It is the function that frame.SalvageCodec describes.
	Salvage func(frame.Header) (offset uint64, wanted bool)
}

// A scanner is what a frame.Scanner and an envelope.Scanner have in common.
type scanner interface {
	Buffer
	Next() (frame.Frame, bool)
	Buffered() int
	Tail() (offset, length int64)
}

// A scan pushes a wire through a scanner, as its frames are pulled.
type scan struct {
	wire     *Wire
	scanner  scanner
	salvager frame.Salvager   // the scanner, if it makes guesses that are yet to be taken
	opener   *envelope.Opener // the scanner's, if it reads envelopes

	unscanned int64 // how much wire comes before the scanner's, and is yet to be accounted for
	frames    []frame.Frame
	hadFrame  bool
}

// Scan returns the frames of an input that is read from front to back, under a
// Shared or an Unwrapping key.
func Scan(input *Input, key *keys.Key, opts ScanOptions) (Frames, error) {
	if key.Kind() == keys.Unwrapping {
		return scanEnvelopes(input, key, opts)
	}
	frames, err := codec.New(key, keys.SealedFormat)
	if err != nil {
		return nil, err
	}
	var salvager frame.Salvager
	var scanner frame.Scanner
	if salvaging, ok := frames.(frame.SalvageCodec); ok && opts.Salvage != nil {
		salvager = salvaging.NewSalvager(opts.Salvage)
		scanner = salvager
	} else {
		scanner = frames.NewScanner(frame.ScanOptions{})
	}
	start := max(input.Missing, input.Searched)
	scanner.Reset(start)
	wire := NewWire(input.without(start-input.Missing), opts.Idle)
	return &scan{wire: wire, scanner: scanner, salvager: salvager, unscanned: start}, nil
}

func scanEnvelopes(input *Input, key *keys.Key, opts ScanOptions) (Frames, error) {
	wire := NewWire(input, opts.Idle)
	scanOptions := envelope.ScanOptions{Follow: opts.Follow, Start: input.Missing, SearchFrom: input.Searched}
	if input.Rewind != nil {
		scanOptions.Rewind = wire.rewind
	}
	scanner, err := envelope.NewScanner(key, scanOptions)
	if err != nil {
		return nil, err
	}
	return &scan{wire: wire, scanner: scanner, opener: scanner.Opener}, nil
}

func (s *scan) Tail() (offset, length int64) { return s.scanner.Tail() }

func (s *scan) Next(wait Wait) (Arrival, error) {
	for {
		s.wire.ReadAhead(s.scanner)
		arrival := s.collect()
		if len(arrival.Frames) > 0 || len(arrival.Trailing) > 0 || arrival.HasUntried {
			return arrival, nil
		}
		_, unexplained := s.scanner.Tail()
		err := s.wire.Fill(s.scanner, wait, unexplained)
		if err == io.EOF {
			return s.end()
		}
		if err != nil {
			return Arrival{}, err
		}
	}
}

// collect takes all that the scanner can give at once.
func (s *scan) collect() Arrival {
	var arrival Arrival
	s.frames = s.frames[:0]
	if f, ok := s.scanner.Next(); ok {
		f.Skipped += s.unscanned
		s.unscanned = 0
		s.hadFrame = true
		s.frames = append(s.frames, f)
	}
	if s.salvager != nil {
		arrival.Trailing, arrival.Leading = s.salvager.Guesses()
	}
	for len(s.frames) > 0 && s.scanner.Buffered() > 0 {
		f, ok := s.scanner.Next()
		if !ok {
			break
		}
		s.frames = append(s.frames, f)
	}
	// If no frame ever comes, the error at the end names what was not tried.
	if s.opener != nil && s.hadFrame {
		arrival.Untried, arrival.HasUntried = s.opener.TakeUntried()
	}
	arrival.Frames = s.frames
	return arrival
}

func (s *scan) end() (Arrival, error) {
	if !s.hadFrame && s.opener != nil {
		return Arrival{}, NoStream(s.opener.Err())
	}
	if !s.hadFrame {
		return Arrival{}, ErrNoStream
	}
	if s.salvager == nil {
		return Arrival{}, io.EOF
	}
	guess := s.salvager.LastGuess()
	s.salvager = nil
	return Arrival{Trailing: guess}, nil
}
