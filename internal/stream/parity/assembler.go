package parity

import (
	"math"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
)

// An Assembler takes the verified frames of one stream, and gives out its
// plaintext in order. At a gap it holds later frames back, until parity or a
// late frame fills the gap, or the stream has moved on to another group.
type Assembler struct {
	settings Settings // zero until they have come
	store    reorder.Store
	have     reorder.Set // what the store holds
	mended   reorder.Set // the part of that which was rebuilt, or came late

	// Offsets in the plaintext.
	next          uint64 // everything before this has been given out
	extent        uint64 // the stream is known to be at least this long
	closedBefore  uint64 // no group that can still be rebuilt begins before this
	givenUpBefore uint64 // a gap that ends by this offset is reported as lost
	parityEnd     uint64 // the end of the latest group for which any parity has arrived

	ended    bool      // whether extent is the stream's end
	group    *arrivals // &arrivals, or nil while no parity of an open group has come
	arrivals arrivals
	coder    coder
	spare    int // the least spare parity of any closed group, or math.MaxInt
}

// NewAssembler returns an Assembler that gives out plaintext from an offset on.
// Frames before that still help to rebuild later ones.
func NewAssembler(from uint64) *Assembler { return &Assembler{next: from, spare: math.MaxInt} }

// Settings returns the stream's settings, or zero if no frame has said them yet.
func (a *Assembler) Settings() Settings { return a.settings }

// Offset returns how far the stream has been given out.
func (a *Assembler) Offset() uint64 { return a.next }

// Ended reports whether a frame has said where the stream ends.
func (a *Assembler) Ended() bool { return a.ended }

// Waits reports whether output is held up by a gap.
func (a *Assembler) Waits() bool { return a.next < a.extent }

// ParityIsOver reports whether the last parity frame of the open group has come.
func (a *Assembler) ParityIsOver() bool { return a.group != nil && a.group.has(a.group.parity-1) }

// Held returns about how much memory the Assembler keeps.
func (a *Assembler) Held() int { return a.store.Size() + cap(a.arrivals.kept) + cap(a.arrivals.room) }

// Spare returns how many more shards the weakest group so far could have lost.
// It is negative if a group lost too many.
func (a *Assembler) Spare() int {
	spare := a.spare
	if a.group != nil {
		spare = min(spare, a.group.spare())
	}
	if a.parityEnd < a.extent || spare == math.MaxInt {
		// Some plaintext has no parity yet, so nothing more of it could be lost.
		spare = min(spare, 0)
	}
	return spare
}

// Recycle reuses the memory of all that Next has returned.
func (a *Assembler) Recycle() { a.store.Recycle() }

// Add takes a frame, and reports whether it brought anything new. Call Next
// afterwards until it reports false.
func (a *Assembler) Add(h frame.Header, payload []byte) (fresh bool, err error) {
	if h.Flags&frame.Control != 0 {
		fresh, err = a.addControl(h, payload)
	} else {
		fresh = a.addData(h, payload)
	}
	if err != nil {
		return false, err
	}
	if !a.ended {
		a.extent = max(a.extent, h.Next().Offset)
		a.ended = h.Flags&frame.Final != 0
	}
	a.rebuildIfReady()
	return fresh, nil
}

func (a *Assembler) addControl(h frame.Header, payload []byte) (fresh bool, err error) {
	if settings, ok, err := ParseSettings(payload); ok {
		if a.settings == (Settings{}) {
			a.settings = settings
		} else if err == nil && settings != a.settings {
			err = invalid("its settings change")
		}
		return false, err
	}
	shard, ok, err := ParseShard(h, payload)
	if !ok {
		return false, ErrUnknown
	}
	if err != nil {
		return false, err
	}
	return a.addParity(shard)
}

func (a *Assembler) addData(h frame.Header, payload []byte) (fresh bool) {
	r := reorder.Range{From: h.Offset, To: h.Offset + uint64(len(payload))}
	if r.Len() == 0 || r.From < a.closedBefore || a.ended && r.To > a.extent {
		return false
	}
	a.closeBefore(a.earliestStart(h))
	if r.From >= a.extent {
		a.store.Put(r.From, payload)
		a.have.Add(r)
		return true
	}
	fresh = a.fill(r, payload)
	if fresh && a.group != nil {
		// Counting the missing shards after each late frame would take quadratic time.
		// So subtract the most shards that this frame can have completed, and count
		// only once that lower bound says that a rebuild may be possible.
		a.group.missing -= int(r.Len())/max(a.group.shard, 1) + 2
		a.group.counted = false
	}
	return fresh
}

// fill stores the parts of a range that are missing.
func (a *Assembler) fill(r reorder.Range, data []byte) (fresh bool) {
	for gap := range a.have.Missing(r) {
		a.store.Put(gap.From, data[gap.From-r.From:gap.To-r.From])
		a.mended.Add(gap)
		fresh = true
	}
	a.have.Add(r)
	return fresh
}

// earliestStart returns the lowest offset at which a data frame's group can begin.
func (a *Assembler) earliestStart(h frame.Header) uint64 {
	span := uint64(a.settings.Span)
	var start uint64
	switch {
	case h.Flags&GroupStart != 0:
		start = h.Offset
	case span == 0: // The settings have not arrived, so any span is possible.
		start = h.Offset - min(h.Offset, MaxSpan)
	case a.settings.Latency > 0: // A live stream's groups may begin anywhere.
		start = h.Offset - min(h.Offset, span)
	default:
		start = h.Offset - h.Offset%span
	}
	if h.Offset >= a.parityEnd {
		start = max(start, a.parityEnd)
	}
	return start
}

// closeBefore gives up on the groups before an offset.
func (a *Assembler) closeBefore(offset uint64) {
	a.closedBefore = max(a.closedBefore, offset)
	a.givenUpBefore = max(a.givenUpBefore, offset)
	if g := a.group; g != nil && g.To <= offset {
		a.spare = min(a.spare, g.spare())
		a.group = nil
	}
}

func (a *Assembler) addParity(s Shard) (fresh bool, err error) {
	if a.group == nil || a.group.Group != s.Group {
		if s.Len() > 0 && s.To <= a.closedBefore || s.To < a.parityEnd {
			// The stream has moved on from this shard's group.
			return false, nil
		}
		if err := a.openGroup(s.Group); err != nil {
			return false, err
		}
	}
	return a.group.add(s, a.needs(s.Group)), nil
}

// openGroup makes g the group whose parity is collected, and closes those before it.
func (a *Assembler) openGroup(g Group) error {
	switch {
	case g.From < a.parityEnd || a.ended && g.To > a.extent || g.Last && g.To < a.extent:
		return invalid("the group from offset %d to %d overlaps another", g.From, g.To)
	case a.settings.Span > 0 && g.Len() > uint64(a.settings.Span):
		return invalid("a group of %d bytes is longer than the span of %d", g.Len(), a.settings.Span)
	case g.From > a.parityEnd: // An earlier group has lost all of its parity.
		a.spare = min(a.spare, 0)
	}
	a.closeBefore(g.From)
	a.arrivals.reset(g)
	a.group = &a.arrivals
	a.parityEnd = g.To
	if g.Last {
		a.extent, a.ended = g.To, true
	}
	return nil
}

// needs reports whether output waits for something in a group.
func (a *Assembler) needs(g Group) bool {
	return !a.have.Has(reorder.Range{From: max(g.From, a.next), To: g.To})
}

// rebuildIfReady rebuilds the open group, if output waits for it and enough of its
// shards have arrived.
func (a *Assembler) rebuildIfReady() {
	g := a.group
	if g == nil {
		// A gap in a group that has outgrown the Cauchy code will need the Leopard
		// code's tables. They can be made while the rest of the group arrives.
		hasGap := a.Waits() && a.have.Run(a.next) < a.extent
		if hasGap && a.settings.Span > 0 && a.extent-a.closedBefore > uint64(smallShards*a.settings.Shard) {
			warmTables()
		}
		return
	}
	if !g.counted && g.missing <= g.received {
		g.count(&a.have)
	}
	if !g.counted || len(g.keptIndexes) < g.missing || !a.needs(g.Group) {
		return
	}
	for index, shard := range g.rebuild(&a.coder, &a.store, &a.have) {
		r := g.shardRange(index)
		a.fill(r, shard[:r.Len()])
	}
}

// GiveUp stops waiting for all that is missing so far.
func (a *Assembler) GiveUp() { a.givenUpBefore = max(a.givenUpBefore, a.extent) }

// A Piece is the next part of the stream: plaintext, or a range that is lost.
type Piece struct {
	reorder.Range
	Data []byte // nil if the range is lost; valid until Recycle

	// Mended is the range that was missing and is there now, on the first Piece of it.
	Mended reorder.Range
}

// Next returns the next Piece, or false if that needs more frames.
func (a *Assembler) Next() (Piece, bool) {
	p := Piece{Range: reorder.Range{From: a.next, To: a.have.Run(a.next)}}
	if p.Len() > 0 {
		a.markMended(&p)
		p.Data = a.store.Next(p.Range)
		p.To = p.From + uint64(len(p.Data))
		a.next = p.To
		return p, true
	}
	for gap := range a.have.Missing(reorder.Range{From: a.next, To: a.extent}) {
		if gap.To > a.givenUpBefore {
			break
		}
		a.next = gap.To
		a.spare = min(a.spare, -1)
		return Piece{Range: gap}, true
	}
	a.have.DropBefore(a.closedBefore)
	a.store.DropBefore(a.closedBefore)
	return Piece{}, false
}

// markMended makes sure that each mended range begins a Piece of its own. If p begins
// with such a range, it gets that as Mended. Otherwise it is cut off before the next.
func (a *Assembler) markMended(p *Piece) {
	a.mended.DropBefore(p.From)
	if a.mended.Len() == 0 {
		return
	}
	if mended := a.mended.Ranges()[0]; mended.From > p.From {
		p.To = min(p.To, mended.From)
	} else {
		p.Mended = mended
		p.To = mended.To
		a.mended.DropBefore(mended.To)
	}
}
