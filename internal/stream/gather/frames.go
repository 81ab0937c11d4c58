package gather

import (
	"io"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/seek"
)

// Frames gives a stream's frames in their order, each once, as a frame.Scanner
// gives those of a wire. It reads for itself, and each frame is verified anew.
type Frames struct {
	stream  *Stream
	scanner frame.Scanner
	next    frame.Position // all before this are given, or are nowhere
	err     error

	runs     []run          // that are still to be read
	indexed  frame.Position // runs from here on need another pass
	last     *run           // the one read last, or nil
	cursor   *seek.Cursor   // within that, or nil
	joined   []frame.Frame  // found between it and the next
	searched bool           // whether that join has been
}

// Frames starts at the stream's beginning.
func (s *Stream) Frames() *Frames {
	return &Frames{stream: s, scanner: s.codec.NewScanner(frame.ScanOptions{}), runs: s.index.runsOf(s), indexed: s.index.to}
}

// Fill reads nothing, and returns what has ended the frames.
func (g *Frames) Fill(io.Reader) (int, error) { return 0, g.err }

// WantsMore is false, since Next does the reading.
func (g *Frames) WantsMore() bool { return false }

// Buffered is as for a frame.Scanner.
func (g *Frames) Buffered() int { return 0 }

// Tail is empty: wire that holds no frame of the stream is no damage here.
func (g *Frames) Tail() (offset, length int64) { return 0, 0 }

// Next returns the next frame, or false at the end or after an error.
func (g *Frames) Next() (frame.Frame, bool) {
	for g.err == nil {
		var f frame.Frame
		switch {
		case len(g.joined) > 0:
			f, g.joined = g.joined[0], g.joined[1:]
		case g.cursor != nil:
			if f, g.err = g.cursor.Next(); g.err == io.EOF {
				g.cursor, g.err = nil, nil
			}
		default:
			g.err = g.advance()
		}
		if f.Version != 0 && f.Stream == g.stream.id && f.Compare(g.next) >= 0 {
			g.next = f.Next()
			f.Stream = g.stream.Name
			f.Skipped = 0
			return f, true
		}
	}
	return frame.Frame{}, false
}

// advance takes one step toward the next frame: another pass, a join or a run.
func (g *Frames) advance() (err error) {
	for len(g.runs) > 0 && g.runs[0].next.Compare(g.next) <= 0 {
		g.runs = g.runs[1:]
	}
	if len(g.runs) == 0 && g.indexed != beyondAll {
		x, err := g.stream.reindex(g.indexed)
		g.runs, g.indexed = x.runsOf(g.stream), x.to
		return err
	}
	var next *run
	if len(g.runs) > 0 {
		next = &g.runs[0]
	}
	if !g.searched && (next == nil || next.first.Compare(g.next) > 0) {
		g.searched = true
		g.joined, err = g.searchJoin(g.last, next)
		return err
	}
	if next == nil {
		return io.EOF
	}
	g.last = next
	g.runs = g.runs[1:]
	g.searched = false
	// A frame without a restart is read from the wire before it, and after a bit
	// slip a frame ends within the byte behind its run.
	from := max(next.from-frame.RestartSize, 0)
	g.scanner.Reset(from + int64(next.phase))
	g.cursor = seek.NewCursor(g.scanner, g.stream.survey.inputs, from, min(next.to+1, g.stream.survey.inputs.size()))
	g.cursor.ReadAhead = true
	return nil
}
