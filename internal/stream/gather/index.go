package gather

import (
	"cmp"
	"math"
	"slices"

	"github.com/sssc/sssc/internal/stream/frame"
)

// maxRuns bounds an index. Input in more pieces than that is read in several passes.
var maxRuns = 1 << 18

// maxRunGap is the most wire between two frames of a run: a copy of an envelope.
const maxRunGap = 64 << 10

// A run is frames that follow each other both in their stream and on the wire.
type run struct {
	stream      *Stream
	first, next frame.Position // of its first frame, and of the one after its last
	stretch
	phase int // as in a finding
}

// An index holds the runs that begin from one position up to another.
type index struct {
	from, to frame.Position
	runs     []run
	mixed    bool // whether they are of several streams
}

var beyondAll = frame.Position{Offset: math.MaxUint64}

func newIndex(from frame.Position) *index { return &index{from: from, to: beyondAll} }

func (x *index) add(stream *Stream, f finding) {
	if n := len(x.runs); n > 0 {
		last := &x.runs[n-1]
		if last.stream == stream && last.isContinuedBy(f) {
			last.next = f.Next()
			last.to = f.end
			return
		}
		x.mixed = x.mixed || last.stream != stream
	}
	if len(x.runs) == maxRuns {
		x.halve()
	}
	if f.Compare(x.from) >= 0 && f.Compare(x.to) < 0 {
		x.runs = append(x.runs, run{stream, f.Position, f.Next(), stretch{f.WireOffset, f.end}, f.phase})
	}
}

// isContinuedBy reports whether a frame is the run's next, with no other frame
// between them. Reading the run would come upon such a one out of its turn.
func (r *run) isContinuedBy(f finding) bool {
	return r.next == f.Position && r.phase == f.phase && r.to == f.SkippedFrom() && f.Skipped <= maxRunGap
}

// halve makes room. It drops the runs that others cover, so that a pass over one
// stream always gets further, and then leaves the later ones to another pass.
func (x *index) halve() {
	sortRuns(x.runs)
	var covered frame.Position
	x.runs = slices.DeleteFunc(x.runs, func(r run) bool {
		if r.next.Compare(covered) <= 0 {
			return !x.mixed
		}
		covered = r.next
		return false
	})
	if len(x.runs) > maxRuns/2 {
		x.to = x.runs[maxRuns/2].first
		x.runs = x.runs[:maxRuns/2]
	}
}

// sortRuns orders runs by their start, the longest first.
func sortRuns(runs []run) {
	slices.SortFunc(runs, func(a, b run) int { return cmp.Or(a.first.Compare(b.first), b.next.Compare(a.next)) })
}

// runsOf returns a stream's runs, in order.
func (x *index) runsOf(stream *Stream) (runs []run) {
	for _, r := range x.runs {
		if r.stream == stream {
			runs = append(runs, r)
		}
	}
	sortRuns(runs)
	return runs
}

// reindex reads the inputs again, for a stream's runs from a position on.
func (s *Stream) reindex(from frame.Position) (*index, error) {
	x := newIndex(from)
	add := func(f finding) {
		if f.Stream == s.id {
			x.add(s, f)
		}
	}
	return x, s.survey.scanAll(s.codec, s.Key.Unit(), add)
}
