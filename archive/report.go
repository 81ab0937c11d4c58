package archive

import (
	"fmt"
	"iter"

	"github.com/sssc/sssc/internal/interleave"
)

// A State is the verdict on an archive.
type State int

const (
	// Untouched means that the inputs hold every block, in order, and nothing else.
	// Whole copies, and parts that were cut between blocks, may come in any order.
	Untouched State = iota + 1

	// Repairable means that the original can be had, bit for bit.
	Repairable

	// BeyondRepair means that it cannot. Much of the stream may still be there.
	BeyondRepair
)

// String returns "untouched", "repairable" or "beyond-repair".
func (s State) String() string {
	switch s {
	case Untouched:
		return "untouched"
	case Repairable:
		return "repairable"
	case BeyondRepair:
		return "beyond-repair"
	}
	return fmt.Sprintf("State(%d)", int(s))
}

// A Report describes an archive as it is in its inputs. It rests on checksums,
// so it says nothing about whether the stream is authentic.
type Report struct {
	ID     [16]byte
	Repair float64 // the share of parity
	State  State

	// Margin is the length in bytes of the longest further burst that is sure to
	// be repaired, wherever it falls. It is 0 beyond repair.
	Margin int64

	// Length is that of the stream, and FileSize that of the whole archive. If
	// Truncated is set, every block that tells the length is lost, and they reach
	// only one block past the last good one.
	Length, FileSize int64
	Truncated        bool

	// BadBlocks is how many blocks, of data or parity, the inputs lack.
	BadBlocks int64

	// Repaired and Lost are the bytes of the stream in bad blocks that can be
	// rebuilt, and that cannot.
	Repaired, Lost int64

	// FailedColumns counts the columns that hold a wrong block with good checksums,
	// as their spare parity or [Archive.Reject] has shown, and those that lost too
	// much while they were being read. Nothing is rebuilt in them.
	FailedColumns int64

	// Noise is the bytes of the inputs that are in no good block, and Foreign
	// those in good blocks of other archives.
	Noise, Foreign int64
}

// A Damage is a range of the stream whose blocks are bad.
type Damage struct {
	Offset, Length int64
	Repaired       bool // whether parity has restored it
}

// Check reads all of the inputs, and rebuilds each damaged column to see that it
// agrees with its spare parity. It writes nothing, and repeats no work that reading
// or healing has done. Columns that have lost no block are not compared with their
// parity, so a forged block in one is found only by the stream's tags.
func (a *Archive) Check() (Report, error) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if err := a.ensureRepair(false); err != nil {
		return Report{}, err
	}
	return a.report(), nil
}

// Searched reports whether all of the inputs have been searched, which reading
// does only when it meets damage. If they have not, every block read so far was good
// and in its place. So a caller that has read the stream, or a range of it, needs
// to call Check only if Searched is true.
func (a *Archive) Searched() bool {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	return a.survey != nil
}

// Damage yields the ranges of the stream that are repaired or lost, in order. It
// reads nothing, and so yields nothing before a Check, a healing, or a read that
// has met damage.
func (a *Archive) Damage() iter.Seq[Damage] {
	return func(yield func(Damage) bool) {
		for part := range a.stretches(a.shape.layout.Data) {
			if part.fate != intact && !yield(a.shape.damage(part)) {
				return
			}
		}
	}
}

func (s shape) damage(part stretch) Damage {
	offset := part.first * payloadSize
	return Damage{Offset: offset, Length: min(s.length, part.end*payloadSize) - offset, Repaired: part.fate == rebuilt}
}

// Reject tells the archive that a range of the stream, as it was read, has failed
// a stronger check than checksums, such as the tags of its frames. The columns that
// may be to blame then count as failed: the archive is beyond repair, and healing
// writes nothing that was rebuilt in them. Later reads lack those blocks too, so
// read the whole stream first, and reject its ranges afterwards.
//
// A range that touches a lost block was bound to fail. It therefore condemns only
// the columns that were rebuilt with no parity to spare, which nothing has checked.
func (a *Archive) Reject(offset, length int64) error {
	if offset < 0 || length < 0 {
		return fmt.Errorf("%d bytes at offset %d are no range", length, offset)
	}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if err := a.ensureRepair(false); err != nil {
		return err
	}
	r := a.repair
	length = min(length, a.shape.length-offset)
	if r.fragment || length <= 0 {
		return nil
	}
	first, end := offset/payloadSize, dataBlocks(offset+length)
	explained := false
	for part := range r.stretches(first, end) {
		explained = explained || part.fate == lost
	}
	for index := first; index < min(end, first+a.shape.layout.Columns); index++ {
		column := a.shape.layout.Column(index)
		if !explained || r.spare(column) == 0 {
			r.fail(column)
		}
	}
	return nil
}

// report returns the Report of an undamaged archive of this shape, without its margin.
func (s shape) report() Report {
	return Report{
		ID:        s.id,
		Repair:    float64(s.share) / interleave.ShareUnit,
		State:     Untouched,
		Length:    s.length,
		FileSize:  s.fileSize(),
		Truncated: s.truncated,
	}
}

// report describes the archive. The mutex must be held, and the repair tried.
func (a *Archive) report() Report {
	r, layout := a.repair, a.shape.layout
	report := a.shape.report()
	report.BadBlocks = layout.Total() - a.survey.good
	report.Noise = a.survey.noise
	report.Foreign = a.survey.foreign * BlockSize
	for part := range r.stretches(0, layout.Data) {
		switch part.fate {
		case rebuilt:
			report.Repaired += a.shape.damage(part).Length
		case lost:
			report.Lost += a.shape.damage(part).Length
		}
	}
	spare := r.spare(0)
	for column, losses := range r.losses {
		spare = min(spare, r.spare(int64(column)))
		if losses == failedColumn {
			report.FailedColumns++
		}
	}
	if spare < 0 || r.vanished {
		report.State = BeyondRepair
		return report
	}
	if report.BadBlocks > 0 || report.Noise > 0 || report.Foreign > 0 || a.survey.irregular || r.rescued {
		report.State = Repairable
	}
	report.Margin = margin(r.table, layout, int64(spare))
	return report
}

// burstOver returns the longest burst that touches at most so many blocks,
// wherever it begins.
func burstOver(blocks int64) int64 {
	if blocks < 1 {
		return 0
	}
	return (blocks-1)*BlockSize + 1
}

// margin returns a length of burst that costs no column more than spare blocks.
//
// While the blocks are at their offsets, that is spare rows. Once they have moved,
// a burst can reach blocks that were further apart. Each of three bounds is then
// safe, and the greatest is returned.
func margin(t table, layout interleave.Layout, spare int64) int64 {
	var joints, cut int64
	inOrder := true
	var previous extent
	for e := range t.extents(0, layout.Total()) {
		if e.missing {
			continue
		}
		if previous.count() > 0 && e.origin != previous.origin {
			joints++
			cut += max(0, previous.origin-e.origin)
			inOrder = inOrder && e.offset() > previous.offset()+(previous.count()-1)*BlockSize
		}
		previous = e
	}

	// At worst every block that a burst touches is of one column.
	longest := burstOver(spare)
	// Each joint that a burst crosses costs a column at most one block more.
	longest = max(longest, burstOver((spare-joints)*layout.Columns))
	// If the blocks are in order, a burst reaches further by what has been cut out.
	if inOrder {
		longest = max(longest, burstOver(spare*layout.Columns)-cut)
	}
	return longest
}
