package gather

import (
	"fmt"
	"io"
	"slices"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/stream/seek"
	"github.com/sssc/sssc/internal/stream/source"
)

// MaxStreams is how many streams a Survey lists. It bounds the memory on an image of any size.
const MaxStreams = 1 << 14

// ErrTooManyStreams is a Survey's Limit when it has left streams out.
var ErrTooManyStreams = fmt.Errorf("there are more than %d streams, and only that many are listed", MaxStreams)

// Options are the settings of a survey.
type Options struct {
	// Keep, if set, chooses among the streams by their names.
	Keep func(name frame.ID) bool
	// OnUnreadable, if set, is told of each bad range of each file, once.
	OnUnreadable func(file int, offset, length int64)
}

// A Survey is what some files hold.
type Survey struct {
	Streams []*Stream // in the order in which they were found

	// Limit, if not nil, says why there may be streams that are not listed.
	Limit error

	opts         Options
	inputs       *inputs
	byName       map[frame.ID]*Stream
	index        *index
	hasFrames    []bool  // for each file: whether a frame begins in it
	withEnvelope fileSet // the files that have a byte of an envelope that has opened
}

// New searches the files under a Shared, a Wrapped or an Unwrapping key. If it
// finds no stream, its error matches source.ErrNoStream.
func New(files []*io.SectionReader, key *keys.Key, opts Options) (*Survey, error) {
	s := &Survey{
		opts:         opts,
		inputs:       newInputs(files),
		byName:       map[frame.ID]*Stream{},
		index:        newIndex(frame.Position{}),
		hasFrames:    make([]bool, len(files)),
		withEnvelope: fileSet{},
	}
	var whyLocked, err error
	if key.Kind() == keys.Unwrapping {
		opener := envelope.NewOpener(key)
		err = s.searchUnderEnvelopes(opener)
		whyLocked = opener.Err()
	} else {
		err = s.searchEverywhere(key)
	}
	s.reportUnreadable()
	if err != nil {
		return nil, err
	}
	if len(s.Streams) == 0 {
		return nil, source.NoStream(whyLocked)
	}
	return s, nil
}

func (s *Survey) reportUnreadable() {
	if s.opts.OnUnreadable == nil {
		return
	}
	for file := range s.inputs.unreadable {
		for _, bad := range s.inputs.unreadable[file].TakeAll() {
			s.opts.OnUnreadable(file, int64(bad.From), int64(bad.Len()))
		}
	}
}

// searchEverywhere finds the streams of a key that may have any number of them.
func (s *Survey) searchEverywhere(key *keys.Key) error {
	search, err := s.newKeySearch(key)
	if err != nil {
		return err
	}
	return s.scanAll(search.codec, key.Unit(), search.add)
}

// searchNear finds the streams of a key from an envelope. It looks first where they
// are likely to be, and further only if they are not complete there. An image with
// many keys is thus read through once for each that is damaged, and not for each key.
func (s *Survey) searchNear(key *keys.Key, likely stretch) error {
	search, err := s.newKeySearch(key)
	if err != nil {
		return err
	}
	if err := search.through(likely); err != nil || search.isDone() {
		return err
	}
	// These overlap the likely part, since a frame may lie across its edge.
	all := s.inputs.asGiven()
	if likely.from > all.from {
		if err := search.through(stretch{all.from, likely.from + maxFrameOnWire}.within(all)); err != nil {
			return err
		}
	}
	if likely.to < all.to {
		if err := search.through(stretch{likely.to - maxFrameOnWire, all.to}.within(all)); err != nil {
			return err
		}
	}
	if search.isDone() {
		return nil
	}
	return search.throughMirror()
}

// A keySearch adds the frames of one key to a Survey.
type keySearch struct {
	survey *Survey
	key    *keys.Key
	codec  frame.Codec
	namer  envelope.Namer

	sawFrame bool
	streams  []*Stream // those that it has added to the Survey
}

func (s *Survey) newKeySearch(key *keys.Key) (*keySearch, error) {
	frames, err := codec.New(key, keys.SealedFormat)
	if err != nil {
		return nil, err
	}
	return &keySearch{survey: s, key: key, codec: frames, namer: envelope.NewNamer(key)}, nil
}

// throughMirror finds the frames that lie across the edges of parts which came in reverse.
func (k *keySearch) throughMirror() error {
	for _, seam := range k.survey.inputs.mirrorSeams() {
		if err := k.through(seam); err != nil {
			return err
		}
	}
	return nil
}

func (k *keySearch) through(part stretch) error {
	return k.survey.scan(k.codec, k.key.Unit(), part, k.add)
}

// isDone reports whether frames were found, and none is missing from a listed stream.
func (k *keySearch) isDone() bool {
	return k.sawFrame && !slices.ContainsFunc(k.streams, func(s *Stream) bool { return !s.isComplete })
}

func (k *keySearch) add(found finding) {
	survey := k.survey
	k.sawFrame = true
	if file := survey.inputs.fileAt(found.WireOffset); file < survey.inputs.count {
		survey.hasFrames[file] = true
	}
	name := k.namer.Name(found.Stream)
	stream := survey.byName[name]
	if stream == nil {
		if !survey.admits(name) {
			return
		}
		stream = &Stream{Name: name, Key: k.key, survey: survey, codec: k.codec, id: found.Stream, files: fileSet{}}
		survey.byName[name] = stream
		survey.Streams = append(survey.Streams, stream)
		k.streams = append(k.streams, stream)
	}
	stream.note(found.Frame)
	survey.inputs.addFilesOf(stretch{found.WireOffset, found.end}, stream.files)
	survey.index.add(stream, found)
}

// admits reports whether a new stream is to be listed.
func (s *Survey) admits(name frame.ID) bool {
	if s.opts.Keep != nil && !s.opts.Keep(name) {
		return false
	}
	if len(s.Streams) == MaxStreams {
		s.Limit = ErrTooManyStreams
		return false
	}
	return true
}

// wordSize is how many bytes a cipher of unit 32 takes at a step.
const wordSize = 4

// A finding is a verified frame, and where it is in the inputs.
type finding struct {
	frame.Frame
	end int64

	// phase is what must be added to an offset of the inputs, for the scanner's words
	// to be in step with the frame's. It is 0 but at unit 32.
	phase int
}

// scanAll scans the files as given, and the seams of their mirror.
func (s *Survey) scanAll(frames frame.Codec, unit int, visit func(finding)) error {
	for _, part := range append([]stretch{s.inputs.asGiven()}, s.inputs.mirrorSeams()...) {
		if err := s.scan(frames, unit, part, visit); err != nil {
			return err
		}
	}
	return nil
}

// scan visits each verified frame in a stretch of the inputs. At unit 32, a file of
// an odd size puts the words of the next out of step, so each phase is tried.
func (s *Survey) scan(frames frame.Codec, unit int, part stretch, visit func(finding)) error {
	isOutOfStep := func(start int64) bool { return start%wordSize != 0 }
	phases := 1
	if unit == 8*wordSize && s.inputs.count > 1 && slices.ContainsFunc(s.inputs.starts, isOutOfStep) {
		phases = wordSize
	}
	scanner := frames.NewScanner(frame.ScanOptions{})
	for phase := range phases {
		scanner.Reset(part.from + int64(phase))
		cursor := seek.NewCursor(scanner, s.inputs, part.from, part.to)
		cursor.ReadAhead = true
		for {
			f, err := cursor.Next()
			if err == io.EOF {
				break
			}
			if err != nil {
				return err
			}
			end, _ := scanner.Tail()
			f.WireOffset -= int64(phase)
			visit(finding{Frame: f, end: end - int64(phase), phase: phase})
		}
	}
	return nil
}
