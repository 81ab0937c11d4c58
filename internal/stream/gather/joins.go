package gather

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/sssc/sssc/internal/stream/frame"
)

const (
	// A file system cuts a file at multiples of sectorSize.
	sectorSize = 512
	// maxCuts bounds the places at which one frame is tried.
	maxCuts = 256
	// maxScraps bounds the files without a frame that are tried in each join.
	maxScraps = 1024
)

// searchJoin looks for the frames between two runs, whose bytes were cut apart.
// Either run may be nil, at an end of the stream.
func (g *Frames) searchJoin(before, after *run) (found []frame.Frame, err error) {
	for _, stretches := range slices.Concat(g.acrossFiles(before, after), g.acrossSectors(before, after)) {
		wire, err := g.stream.survey.inputs.join(stretches...)
		if err != nil {
			return nil, err
		}
		// At unit 32, a word begins where a frame does.
		phase := int64(0)
		if before == nil {
			phase = int64(-(len(wire) - 1) & (wordSize - 1))
		}
		g.scanner.Reset(phase)
		g.scanner.Feed(wire)
		for f, ok := g.scanner.Next(); ok; f, ok = g.scanner.Next() {
			isNew := !slices.ContainsFunc(found, func(other frame.Frame) bool { return other.Position == f.Position })
			if f.Stream == g.stream.id && f.Compare(g.next) >= 0 && (after == nil || f.Compare(after.first) < 0) && isNew {
				f.Payload = bytes.Clone(f.Payload)
				found = append(found, f)
			}
		}
		slices.SortFunc(found, func(a, b frame.Frame) int { return a.Compare(b.Position) })
		if after != nil && reach(g.next, found) == after.first {
			break
		}
	}
	return found, nil
}

// reach returns how far some frames, in order, lead on from a position without a gap.
func reach(from frame.Position, frames []frame.Frame) frame.Position {
	for _, f := range frames {
		if f.Position == from {
			from = f.Next()
		}
	}
	return from
}

// acrossFiles joins the rest of one run's file to the start of the other's, also
// with a file between them that is too short to hold a frame.
func (g *Frames) acrossFiles(before, after *run) (joins [][]stretch) {
	survey, in := g.stream.survey, g.stream.survey.inputs
	near := int64(2*max(g.stream.LongestFrame, g.stream.longestControl) + maxRunGap)
	if before == nil || after == nil || after.first.Offset-g.next.Offset > uint64(near) {
		near = 2 * frame.MaxPayload // the frames that are missing may be the only long ones
	}
	var tail, head stretch
	if before != nil {
		if end := in.starts[in.fileAt(before.to-1)+1]; end-before.to <= near {
			tail = stretch{before.to - frame.RestartSize, end}
		}
	}
	if after != nil {
		if start := in.starts[in.fileAt(after.from)]; after.from-start <= near {
			head = stretch{start, after.from + 1}
		}
	}
	if len(in.files) == 1 || tail == head {
		return nil
	}
	joins = append(joins, []stretch{tail, head})
	for i, hasFrames := range survey.hasFrames {
		if scrap := (stretch{in.starts[i], in.starts[i+1]}); !hasFrames && scrap.to-scrap.from <= near && len(joins) <= maxScraps {
			joins = append(joins, []stretch{tail, scrap, head})
		}
	}
	return joins
}

// acrossSectors joins the halves of one frame that a file system has put in two
// places, at each sector's edge within it.
func (g *Frames) acrossSectors(before, after *run) (joins [][]stretch) {
	if before == nil || after == nil || after.first.Offset-g.next.Offset > frame.MaxPayload {
		return nil
	}
	length := cmp.Or(int(after.first.Offset-g.next.Offset), g.stream.longestControl)
	in := g.stream.survey.inputs
	inFile := func(offset int64) int64 { return offset - in.starts[in.fileAt(offset)] }
	for _, size := range slices.Compact([]int{g.stream.codec.WireSize(length, 0), g.stream.codec.WireSize(length, frame.Restart)}) {
		start := after.from - int64(size) // where the frame would begin, going by its second half
		if start == before.to || (inFile(after.from)-int64(size)-inFile(before.to))%sectorSize != 0 {
			continue
		}
		step := int64(sectorSize)
		for int64(size)/step > maxCuts {
			step *= 2
		}
		for cut := step - inFile(before.to)%step; cut < int64(size); cut += step {
			joins = append(joins, []stretch{{before.to - frame.RestartSize, before.to + cut}, {start + cut, after.from}})
		}
	}
	return joins
}
