package gather

import (
	"bytes"
	"cmp"
	"iter"
	"slices"

	"github.com/sssc/sssc/internal/stream/frame"
)

const (
	// A file system cuts a file at multiples of sectorSize.
	sectorSize = 512
	// maxCuts bounds the places at which one frame is tried.
	maxCuts = 256
)

// A gap is the frames that are missing between two runs.
type gap struct {
	next      frame.Position // of the first that is missing
	end       int64          // where the frame before ends in the inputs, or noFrame
	following *run           // nil at the end of the stream
}

// holds reports whether a frame belongs in the gap.
func (g gap) holds(f frame.Frame) bool {
	return f.Compare(g.next) >= 0 && (g.following == nil || f.Compare(g.following.first) < 0)
}

// A join is what was found of a gap.
type join struct {
	frames []frame.Frame // in order

	// leadsOn says that the frames begin the gap without a break. The last of them
	// ends at end, in the inputs.
	leadsOn bool
	end     int64
}

// A joiner looks for frames whose bytes were cut apart, by a split into files or by
// a file system. It tries the ways in which the pieces could go together.
type joiner struct {
	stream  *Stream
	inputs  *inputs
	scanner frame.Scanner
	wire    []byte

	// scraps are the files in which no frame begins, and that no join has used yet.
	scraps []stretch
}

func newJoiner(stream *Stream) *joiner {
	survey := stream.survey
	j := &joiner{stream: stream, inputs: survey.inputs, scanner: stream.codec.NewScanner(frame.ScanOptions{})}
	for file, hasFrames := range survey.hasFrames {
		if !hasFrames {
			j.scraps = append(j.scraps, j.inputs.file(file))
		}
	}
	return j
}

// search returns the first join that leads on. If there is none, it returns whatever
// frames of the gap it has come upon.
func (j *joiner) search(g gap) (join, error) {
	var strays []frame.Frame
	for _, candidates := range []iter.Seq[[]stretch]{j.acrossFiles(g), j.acrossSectors(g)} {
		for pieces := range candidates {
			found, err := j.try(g, pieces)
			if err != nil {
				return join{}, err
			}
			if found.leadsOn {
				j.noteFilesOf(pieces, found.end)
				j.scraps = slices.DeleteFunc(j.scraps, func(scrap stretch) bool { return scrap.from < found.end && found.end < scrap.to })
				return found, nil
			}
			strays = mergeFrames(strays, found.frames)
		}
	}
	return join{frames: strays}, nil
}

// noteFilesOf has the stream use the files of some joined stretches, up to where the last frame ends.
func (j *joiner) noteFilesOf(pieces []stretch, end int64) {
	for _, piece := range pieces {
		j.inputs.addFilesOf(piece, j.stream.files)
		if piece.from < end && end <= piece.to {
			return
		}
	}
}

// mergeFrames returns the frames of both lists in order, each once.
func mergeFrames(frames, more []frame.Frame) []frame.Frame {
	frames = append(frames, more...)
	slices.SortFunc(frames, func(a, b frame.Frame) int { return a.Compare(b.Position) })
	return slices.CompactFunc(frames, func(a, b frame.Frame) bool { return a.Position == b.Position })
}

// try scans some stretches as if they followed each other.
func (j *joiner) try(g gap, pieces []stretch) (join, error) {
	var err error
	j.wire, err = j.inputs.appendJoined(j.wire[:0], pieces)
	if err != nil {
		return join{}, err
	}
	// At unit 32 a word begins where a frame does. The wire begins a whole number of
	// words before one, or else ends one byte into the following run.
	var phase int64
	if g.end == noFrame && g.following != nil {
		phase = int64(-(len(j.wire) - 1) & (wordSize - 1))
	}
	j.scanner.Reset(phase)
	j.scanner.Feed(j.wire)

	var found join
	for f, ok := j.scanner.Next(); ok; f, ok = j.scanner.Next() {
		if f.Stream != j.stream.id || !g.holds(f) {
			continue
		}
		isNext := f.Position == g.next
		if found.leadsOn && !isNext {
			break
		}
		f.Payload = bytes.Clone(f.Payload)
		found.frames = append(found.frames, f)
		if isNext {
			end, _ := j.scanner.Tail()
			found.leadsOn = true
			found.end = placeIn(pieces, end-phase)
			g.next = f.Next()
		}
	}
	found.frames = mergeFrames(nil, found.frames)
	return found, nil
}

// placeIn returns where in the inputs the first bytes of some joined stretches end.
func placeIn(pieces []stretch, length int64) int64 {
	for _, piece := range pieces {
		if length <= piece.length() {
			return piece.from + length
		}
		length -= piece.length()
	}
	return pieces[len(pieces)-1].to
}

// acrossFiles joins the rest of the file before a gap to the start of the file
// after it, and then does the same with each piece that may lie between the two.
func (j *joiner) acrossFiles(g gap) iter.Seq[[]stretch] {
	return func(yield func([]stretch) bool) {
		reach := j.reach(g)
		var tail, head stretch
		if g.end != noFrame {
			tail = stretch{g.end - frame.RestartSize, j.inputs.file(j.inputs.fileAt(g.end - 1)).to}.within(j.inputs.all())
		}
		if g.following != nil {
			head = stretch{j.inputs.file(j.inputs.fileAt(g.following.from)).from, g.following.from + 1}
		}
		if tail.length() > reach {
			tail = stretch{}
		}
		if head.length() > reach {
			head = stretch{}
		}
		isInMidFile := tail == head && g.end != noFrame && g.following != nil
		if j.inputs.count == 1 || isInMidFile || !yield([]stretch{tail, head}) {
			return
		}
		for _, middle := range j.between(g, reach) {
			if !yield([]stretch{tail, middle, head}) {
				return
			}
		}
	}
}

// between returns what may lie between the two sides of a gap. In mid-stream that is a
// scrap. A stream's first and last frames may also share their files with other data.
func (j *joiner) between(g gap, reach int64) []stretch {
	if g.end != noFrame && g.following != nil {
		return slices.DeleteFunc(slices.Clone(j.scraps), func(scrap stretch) bool { return scrap.length() > reach })
	}
	var edges []stretch
	for index := range j.inputs.count {
		file := j.inputs.file(index)
		if g.end == noFrame {
			edges = append(edges, stretch{file.to - reach, file.to}.within(file))
		} else {
			edges = append(edges, stretch{file.from, file.from + reach}.within(file))
		}
	}
	return edges
}

// reach returns how far from the edge of a file a frame of the gap can begin or end.
func (j *joiner) reach(g gap) int64 {
	usual := int64(2*max(j.stream.LongestFrame, j.stream.longestControl) + maxRunGap)
	if g.end == noFrame || g.following == nil || g.following.first.Offset-g.next.Offset > uint64(usual) {
		// The frames that are missing may be the stream's only long ones.
		return max(usual, 2*maxFrameOnWire)
	}
	return usual
}

// acrossSectors joins the halves of one frame that a file system has put in two
// places, at each sector's edge within it.
func (j *joiner) acrossSectors(g gap) iter.Seq[[]stretch] {
	return func(yield func([]stretch) bool) {
		if g.end == noFrame || g.following == nil || g.following.first.Offset-g.next.Offset > frame.MaxPayload {
			return
		}
		payload := cmp.Or(int(g.following.first.Offset-g.next.Offset), j.stream.longestControl)
		sizes := []int{j.stream.codec.WireSize(payload, 0), j.stream.codec.WireSize(payload, frame.Restart)}
		for _, size := range slices.Compact(sizes) {
			for _, cut := range j.cutsOf(g, int64(size)) {
				firstHalf := stretch{g.end - frame.RestartSize, g.end + cut}
				secondHalf := stretch{g.following.from - int64(size) + cut, g.following.from}
				if !yield([]stretch{firstHalf.within(j.inputs.all()), secondHalf.within(j.inputs.all())}) {
					return
				}
			}
		}
	}
}

// cutsOf returns the lengths that the first half of a gap's one frame may have.
func (j *joiner) cutsOf(g gap, size int64) []int64 {
	// If the next frame follows at the right distance, the frame is in one piece and
	// damaged. If it follows sooner, bytes are gone. No join can mend either.
	distance := g.following.from - g.end
	if 0 <= distance && distance <= size && j.inputs.fileAt(g.end-1) == j.inputs.fileAt(g.following.from) {
		return nil
	}
	inFile := func(offset int64) int64 { return offset - j.inputs.file(j.inputs.fileAt(offset)).from }
	if (inFile(g.following.from)-size-inFile(g.end))%sectorSize != 0 {
		return nil
	}
	step := int64(sectorSize)
	for size/step > maxCuts {
		step *= 2
	}
	var cuts []int64
	for cut := step - inFile(g.end)%step; cut < size; cut += step {
		cuts = append(cuts, cut)
	}
	return cuts
}
