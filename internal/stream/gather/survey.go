package gather

import (
	"bytes"
	"crypto/subtle"
	"io"
	"slices"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/seek"
)

// These bound the memory and the work on an image of any size.
const (
	MaxStreams = 1 << 14
	maxKeys    = 256
)

// Options are the settings of a survey.
type Options struct {
	// Format is as for codec.New.
	Format string
	// Prefix leaves out the streams whose names do not begin with it.
	Prefix []byte
	// OnUnreadable, if set, is told of each bad sector, once.
	OnUnreadable func(file int, offset, length int64)
}

// A Survey is what some files hold.
type Survey struct {
	Streams []*Stream // in the order in which they first appear

	inputs    *inputs
	hasFrames []bool // for each file
	unwrapErr error
}

// Err returns why an envelope did not open, or nil.
func (s *Survey) Err() error { return s.unwrapErr }

// A Stream is one that has a frame in the files.
type Stream struct {
	Name frame.ID // as a Reader reports it
	Key  *keys.Key

	Size         uint64 // how long the plaintext is known to be
	Ended        bool   // whether that is its end
	LongestFrame int    // of those with plaintext
	Protected    bool   // whether it has parity
	Settings     parity.Settings

	survey              *Survey
	codec               frame.Codec
	id                  frame.ID
	longestControl      int
	verified, inLongest uint64 // plaintext in all frames, and in the longest ones
	index               *index // which may also hold other streams' runs
}

// New reads the files through, and once more for each key that they carry.
func New(files []*io.SectionReader, key *keys.Key, opts Options) (*Survey, error) {
	s := &Survey{inputs: newInputs(files), hasFrames: make([]bool, len(files))}
	s.inputs.onUnreadable = opts.OnUnreadable
	streamKeys := []*keys.Key{key}
	if key.Unwrap() != nil {
		var err error
		if streamKeys, err = s.openEnvelopes(key); err != nil {
			return nil, err
		}
	}
	index := newIndex(frame.Position{})
	for _, key := range streamKeys {
		if err := s.findStreams(key, opts, index); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *Survey) openEnvelopes(key *keys.Key) (opened []*keys.Key, err error) {
	public, err := envelope.PublicCodec()
	if err != nil {
		return nil, err
	}
	opener := envelope.NewOpener(key)
	err = s.scan(public, 8, func(f frame.Frame, _ int64, _ int) {
		if len(opened) == maxKeys {
			return
		}
		if key := opener.Add(f); key != nil && !slices.Contains(opened, key) {
			opened = append(opened, key)
		}
	})
	s.unwrapErr = opener.Err()
	return opened, err
}

func (s *Survey) findStreams(key *keys.Key, opts Options, index *index) error {
	frames, err := codec.New(key, opts.Format)
	if err != nil {
		return err
	}
	var rename frame.ID
	if key.Envelope() != nil {
		rename = envelope.Rename(key)
	}
	streams := map[frame.ID]*Stream{}
	return s.scan(frames, key.Unit(), func(f frame.Frame, end int64, phase int) {
		s.hasFrames[s.inputs.fileAt(f.WireOffset)] = true
		stream := streams[f.Stream]
		if stream == nil {
			stream = &Stream{Key: key, survey: s, codec: frames, id: f.Stream, index: index}
			subtle.XORBytes(stream.Name[:], f.Stream[:], rename[:])
			if len(s.Streams) == MaxStreams || !bytes.HasPrefix(stream.Name[:], opts.Prefix) {
				return
			}
			streams[f.Stream] = stream
			s.Streams = append(s.Streams, stream)
		}
		stream.note(f)
		index.add(stream, f, end, phase)
	})
}

// HasFullFrames reports whether LongestFrame seems to be the writer's frame size,
// and not just where a short or slow input has ended its frames.
func (s *Stream) HasFullFrames() bool {
	return s.Size > uint64(s.LongestFrame) && 2*s.inLongest > s.verified
}

func (s *Stream) note(f frame.Frame) {
	s.Size = max(s.Size, f.Next().Offset)
	s.Ended = s.Ended || seek.SaysEnd(f)
	s.Protected = s.Protected || f.Flags&parity.Protected != 0
	if f.Flags&frame.Control == 0 {
		if f.Length > s.LongestFrame {
			s.LongestFrame = f.Length
			s.inLongest = 0
		}
		if s.verified += uint64(f.Length); f.Length == s.LongestFrame {
			s.inLongest += uint64(f.Length)
		}
		return
	}
	s.longestControl = max(s.longestControl, f.Length)
	if settings, ok, err := parity.ParseSettings(f.Payload); ok && err == nil {
		s.Settings = settings
	}
	if shard, ok, err := parity.ParseShard(f.Header, f.Payload); ok && err == nil && s.Settings.Share == 0 {
		s.Settings = shard.Settings()
	}
}

// wordSize is what unit 32 takes at a step.
const wordSize = 4

// scan visits each verified frame of the inputs, with where it ends. At unit 32,
// a file of an odd size puts the words of the next out of step, so each phase is
// tried: the scanner is then told that the wire begins that many bytes on.
func (s *Survey) scan(frames frame.Codec, unit int, visit func(f frame.Frame, end int64, phase int)) error {
	phases := 1
	if unit == 8*wordSize && len(s.inputs.files) > 1 && slices.ContainsFunc(s.inputs.starts, func(start int64) bool { return start%wordSize != 0 }) {
		phases = wordSize
	}
	scanner := frames.NewScanner(frame.ScanOptions{})
	for phase := range phases {
		scanner.Reset(int64(phase))
		cursor := seek.NewCursor(scanner, s.inputs, 0, s.inputs.size())
		cursor.ReadAhead = true
		f, err := cursor.Next()
		for ; err == nil; f, err = cursor.Next() {
			end, _ := scanner.Tail()
			f.WireOffset -= int64(phase)
			visit(f, end-int64(phase), phase)
		}
		if s.inputs.onUnreadable = nil; err != io.EOF {
			return err
		}
	}
	return nil
}
