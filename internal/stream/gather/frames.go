package gather

import (
	"io"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/seek"
	"github.com/sssc/sssc/internal/stream/source"
)

// frames gives a stream's frames in their order, each once. Each is read and
// verified anew, so an input that has changed since the survey cannot get through.
type frames struct {
	stream  *Stream
	inputs  *inputs
	scanner frame.Scanner
	joiner  *joiner

	next  frame.Position // the frames before this are given out, or are nowhere
	end   int64          // where the last of them ends in the inputs, or noFrame
	ended bool           // whether that one was the final frame
	batch []frame.Frame

	runs    []run          // that are still to be read, in order
	indexed frame.Position // runs from here on need another pass over the inputs
	cursor  *seek.Cursor   // within the run that is being read, or nil
	joined  bool           // whether the gap before runs[0] has been searched
}

// noFrame stands for the place of a frame, at the start of a stream.
const noFrame = -1

// Frames starts at the stream's beginning.
func (s *Stream) Frames() source.Frames {
	index := s.survey.index
	return &frames{
		stream:  s,
		inputs:  s.survey.inputs,
		scanner: s.codec.NewScanner(frame.ScanOptions{}),
		joiner:  newJoiner(s),
		end:     noFrame,
		runs:    index.runsOf(s),
		indexed: index.to,
	}
}

// Tail is empty, since wire that holds no frame of the stream is no damage here.
func (g *frames) Tail() (offset, length int64) { return 0, 0 }

func (g *frames) Next(source.Wait) (source.Arrival, error) {
	g.batch = g.batch[:0]
	for len(g.batch) == 0 {
		var err error
		if g.cursor != nil {
			err = g.readRun()
		} else {
			err = g.advance()
		}
		if err != nil {
			return source.Arrival{}, err
		}
	}
	return source.Arrival{Frames: g.batch}, nil
}

func (g *frames) readRun() error {
	f, err := g.cursor.Next()
	if err == io.EOF {
		g.cursor = nil
		return nil
	}
	if err != nil {
		return err
	}
	g.giveOut(f)
	return nil
}

// giveOut adds a frame to the batch, unless it is of another stream or a repeat.
func (g *frames) giveOut(f frame.Frame) {
	if f.Stream != g.stream.id || f.Compare(g.next) < 0 {
		return
	}
	g.next = f.Next()
	g.ended = f.Flags&frame.Final != 0
	f.Stream = g.stream.Name
	f.Skipped = 0
	g.batch = append(g.batch, f)
}

// advance takes one step toward the next frame. That is another pass over the
// inputs, the search of a gap, or the start of a run.
func (g *frames) advance() error {
	if g.ended {
		return io.EOF
	}
	for len(g.runs) > 0 && g.runs[0].next.Compare(g.next) <= 0 {
		g.runs = g.runs[1:]
	}
	if len(g.runs) == 0 && g.indexed != beyondAll {
		return g.reindex()
	}
	var following *run
	if len(g.runs) > 0 {
		following = &g.runs[0]
	}
	hasGap := following == nil || following.first.Compare(g.next) > 0
	if hasGap && !g.joined {
		return g.searchGap(following)
	}
	if following == nil {
		return io.EOF
	}
	g.startRun(following)
	return nil
}

func (g *frames) reindex() error {
	index, err := g.stream.reindex(g.indexed)
	if err != nil {
		return err
	}
	g.runs = index.runsOf(g.stream)
	g.indexed = index.to
	return nil
}

func (g *frames) searchGap(following *run) error {
	join, err := g.joiner.search(gap{next: g.next, end: g.end, following: following})
	if err != nil {
		return err
	}
	for _, f := range join.frames {
		g.giveOut(f)
	}
	// A join that has led into another file may lead on from there.
	g.joined = !join.leadsOn
	if join.leadsOn {
		g.end = join.end
	}
	return nil
}

func (g *frames) startRun(r *run) {
	// Under a feedback cipher, a frame without a restart is read from the wire before
	// it. After a bit slip, a frame ends within the byte that follows its run.
	part := stretch{r.from - frame.RestartSize, r.to + 1}.within(g.inputs.all())
	g.scanner.Reset(part.from + int64(r.phase))
	g.cursor = seek.NewCursor(g.scanner, g.inputs, part.from, part.to)
	g.cursor.ReadAhead = true
	g.end = r.to
	g.joined = false
	g.runs = g.runs[1:]
}
