package archive

import "fmt"

// Anyone can make blocks with good checksums, so the lists of them are bounded.
const (
	// maxRuns take 24 MiB. They describe any pattern of overwritten blocks in 256 GiB
	// of input, or a million cuts and insertions.
	maxRuns = 1 << 20

	// maxRunLists is enough for 32,768 archives, each of which has two lists.
	maxRunLists = 1 << 16
)

var errTooManyRuns = fmt.Errorf("inputs whose blocks lie in more than %d runs are %w", maxRuns, ErrLimit)

// A census is the good blocks that a scan has found, by archive.
type census struct {
	source   *joined
	families []*family // in the order of their first blocks
	byName   map[identity]*family
	claims   map[claimKey]*claim

	blocks        int64 // of every archive and version
	blocksInFirst int64 // those of them that begin in the first input
	laterBlocks   int64 // those of them that are of a later version
	laterVersion  byte  // the highest version seen, even in a block that is not good

	gaps *noise

	runs, runLists int
}

// A family is the blocks that have one identity.
type family struct {
	identity
	data    runList  // the blocks that do not give the stream's length
	claims  []*claim // the others, by the length that they give; only forgery makes two
	highest int64    // the highest index in data

	blocks, blocksInFirst int64

	last       sighting
	disordered bool // whether some block does not come after the one that it should
}

// A claim is the blocks of a family that give one length.
type claim struct {
	shape shape
	runList
}

type claimKey struct {
	identity
	length int64
}

// A runList is blocks in the order in which they were found, with any duplicates.
type runList struct {
	runs   []run
	blocks int64
}

// add lists a block, and returns by how many runs the list has grown.
func (l *runList) add(index, offset int64) int {
	l.blocks++
	next := runOf(index, offset-index*BlockSize)
	before := len(l.runs)
	if before > 0 {
		// The last run covers one group, and can still take more of its blocks.
		last := &l.runs[before-1]
		if last.origin == next.origin && last.group == next.group {
			last.mask |= next.mask
			return 0
		}
		l.runs = table(l.runs[:before-1]).with(*last)
	}
	l.runs = append(l.runs, next)
	return len(l.runs) - before
}

func newCensus(source *joined) *census {
	return &census{source: source, gaps: &noise{source: source}, byName: map[identity]*family{}, claims: map[claimKey]*claim{}}
}

func (c *census) addChunk(searched *chunk) error {
	c.laterVersion = max(c.laterVersion, searched.claimed)
	for _, s := range searched.sightings {
		c.add(s)
	}
	if c.runs > maxRuns {
		return errTooManyRuns
	}
	if c.runLists > maxRunLists {
		return fmt.Errorf("inputs with blocks of more than %d archives are %w", maxRunLists/2, ErrLimit)
	}
	return nil
}

func (c *census) add(s sighting) {
	inFirst := s.offset < c.source.firstSize()
	c.gaps.skipBlock(s.offset)
	c.blocks++
	if inFirst {
		c.blocksInFirst++
	}
	if s.later != 0 {
		c.laterBlocks++
		return
	}

	f := c.familyOf(s.identity)
	if f.blocks > 0 && s.index != f.last.index+1 && !c.source.isSeam(s.offset) {
		f.disordered = true
	}
	f.last = s
	f.blocks++
	if inFirst {
		f.blocksInFirst++
	}

	if s.kind == kindData {
		f.highest = max(f.highest, s.index)
		c.runs += f.data.add(s.index, s.offset)
		return
	}
	claimed := c.claimOf(f, s.length)
	if s.index < claimed.shape.layout.Total() {
		c.runs += claimed.add(s.index, s.offset)
	}
}

func (c *census) familyOf(who identity) *family {
	f := c.byName[who]
	if f == nil {
		f = &family{identity: who}
		c.byName[who] = f
		c.families = append(c.families, f)
		c.runLists++
	}
	return f
}

func (c *census) claimOf(f *family, length int64) *claim {
	key := claimKey{identity: f.identity, length: length}
	claimed := c.claims[key]
	if claimed == nil {
		claimed = &claim{shape: newShape(f.identity, length)}
		c.claims[key] = claimed
		f.claims = append(f.claims, claimed)
		c.runLists++
	}
	return claimed
}

// likeliest returns the length that most blocks give. Between equals it takes
// the one that is nearer to the end of the data blocks that were found. If no
// block gives a length, it returns an empty claim for a truncated archive. It
// returns nil if the family has no block that an archive could have.
func (f *family) likeliest() *claim {
	distance := func(c *claim) int64 {
		beyond := c.shape.layout.Data - 2 - f.highest
		return max(beyond, -beyond)
	}
	var best *claim
	for _, c := range f.claims {
		if c.blocks == 0 {
			continue
		}
		if best == nil || c.blocks > best.blocks || c.blocks == best.blocks && distance(c) < distance(best) {
			best = c
		}
	}
	if best == nil && f.data.blocks > 0 {
		// The highest block does not say that it is the last, so one more is lost.
		return &claim{shape: truncatedShape(f.identity, f.highest+2)}
	}
	return best
}
