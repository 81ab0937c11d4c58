package transfer

// The bounds on what a one-way receiver keeps.

import (
	"fmt"
	"slices"

	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/transfer/internal/piece"
	"github.com/sssc/sssc/transfer/internal/spool"
)

// maxUnfinished is how many unfinished transfers are kept. Together they have at most
// piece.MaxPieces pieces, which bounds the memory.
const maxUnfinished = 32

// admit makes room for a new transfer, at the cost of those that are longest without a piece.
func (in *inbox) admit(p piece.Piece) (*incoming, error) {
	plan, err := piece.NewPlan(p.Shape)
	if err != nil {
		return nil, err
	}
	// The files are copied out of the pieces, so for a moment the disk holds both.
	needs := plan.Total()*int64(plan.PieceSize) + plan.DataLength
	noRoom := in.disk.CheckRoom(needs)
	if noRoom != nil && in.disk.CheckRoom(max(needs-in.bytesHeld(), 0)) != nil {
		// Giving up all the others would not be enough, so they stay.
		return nil, noRoom
	}
	for {
		shortage := in.shortage(plan, needs)
		if shortage == nil {
			break
		}
		if len(in.unfinished) == 0 {
			return nil, shortage
		}
		in.giveUpOldest(shortage)
	}
	s, err := spool.Create(in.disk.State, p.ID, plan)
	if err != nil {
		return nil, err
	}
	t := &incoming{Spool: s}
	in.unfinished = append(in.unfinished, t)
	return t, nil
}

func (in *inbox) bytesHeld() (size int64) {
	for _, t := range in.unfinished {
		size += t.Held() * int64(t.Plan.PieceSize)
	}
	return size
}

// shortage says which bound one more transfer would break, which needs so many bytes.
func (in *inbox) shortage(plan piece.Plan, needs int64) error {
	pieces := plan.Total()
	for _, t := range in.unfinished {
		pieces += t.Plan.Total()
		// The pieces that the others still lack may come at any time.
		needs += (t.Plan.Total() - t.Held()) * int64(t.Plan.PieceSize)
	}
	if len(in.unfinished) >= maxUnfinished {
		return fmt.Errorf("a receiver keeps at most %d unfinished transfers", maxUnfinished)
	}
	if pieces > piece.MaxPieces {
		return fmt.Errorf("a receiver's unfinished transfers hold at most %s pieces", text.FormatCount(piece.MaxPieces))
	}
	return in.disk.CheckRoom(needs)
}

// giveUpOldest removes a transfer, after it has delivered what it can of it. If there is
// unpacking to do, it does only that, which may be enough.
func (in *inbox) giveUpOldest(reason error) {
	if in.busy != nil {
		in.conclude(<-in.unpacked)
		return
	}
	oldest := slices.MinFunc(in.unfinished, func(a, b *incoming) int { return a.lastPiece.Compare(b.lastPiece) })
	if oldest.hasNews {
		in.unpack(oldest)
		return
	}
	in.hasLoss = true
	in.observer.event(Event{Kind: EventTransferFailed, Transfer: oldest.number(), Reason: "its pieces were given up for a newer one's: " + reason.Error()})
	in.remove(oldest)
}
