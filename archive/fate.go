package archive

import "iter"

// A fate is what has become of a block.
type fate int

const (
	intact  fate = iota // it is good in the inputs
	rebuilt             // it is missing, and its column restores it
	lost                // it is missing for good
)

// A piece is an extent whose blocks share one fate.
type piece struct {
	extent
	fate fate
}

// pieces divides the blocks from first up to end by their fates.
func (r *repair) pieces(first, end int64) iter.Seq[piece] {
	return func(yield func(piece) bool) {
		for e := range r.table.extents(first, end) {
			for e.first < e.end {
				p := r.firstPiece(e)
				if !yield(p) {
					return
				}
				e.first = p.end
			}
		}
	}
}

func (r *repair) firstPiece(e extent) piece {
	if !e.missing {
		return piece{extent: e, fate: intact}
	}
	// A fragment's gaps may be of any length, so they must not be walked.
	if r.fragment {
		return piece{extent: e, fate: lost}
	}
	restored := r.restores(e.first)
	end := e.first + 1
	for end < e.end && r.restores(end) == restored {
		end++
	}
	e.end = end
	if restored {
		return piece{extent: e, fate: rebuilt}
	}
	return piece{extent: e, fate: lost}
}

// pieces divides the blocks before end by their fates. It does not hold the mutex
// while it yields, so its caller may use the archive. It yields nothing before the
// columns have been tried.
func (a *Archive) pieces(end int64) iter.Seq[piece] {
	return func(yield func(piece) bool) {
		for first := int64(0); first < end; {
			p, ok := a.pieceAt(first, end)
			if !ok || !yield(p) {
				return
			}
			first = p.end
		}
	}
}

func (a *Archive) pieceAt(first, end int64) (piece, bool) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.repair == nil || !a.repair.tried {
		return piece{}, false
	}
	return a.repair.firstPiece(a.repair.table.firstExtent(first, end)), true
}
