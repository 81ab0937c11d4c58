package archive

import "iter"

// A fate is what has become of a block.
type fate int

const (
	intact  fate = iota // it is good in the inputs
	rebuilt             // it is missing, and its column restores it
	lost                // it is missing for good
)

// A stretch is an extent whose blocks share one fate.
type stretch struct {
	extent
	fate fate
}

// stretches divides the blocks from first up to end by their fates.
func (r *repair) stretches(first, end int64) iter.Seq[stretch] {
	return func(yield func(stretch) bool) {
		for e := range r.table.extents(first, end) {
			for e.first < e.end {
				part := r.firstStretch(e)
				if !yield(part) {
					return
				}
				e.first = part.end
			}
		}
	}
}

func (r *repair) firstStretch(e extent) stretch {
	if !e.missing {
		return stretch{extent: e, fate: intact}
	}
	// A fragment's gaps may be of any length, so they must not be walked.
	if r.fragment {
		return stretch{extent: e, fate: lost}
	}
	restored := r.restores(e.first)
	end := e.first + 1
	for end < e.end && r.restores(end) == restored {
		end++
	}
	e.end = end
	if restored {
		return stretch{extent: e, fate: rebuilt}
	}
	return stretch{extent: e, fate: lost}
}

// stretches divides the blocks before end by their fates. It does not hold the mutex
// while it yields, so its caller may use the archive. It yields nothing before the
// columns have been tried.
func (a *Archive) stretches(end int64) iter.Seq[stretch] {
	return func(yield func(stretch) bool) {
		for first := int64(0); first < end; {
			part, ok := a.stretchAt(first, end)
			if !ok || !yield(part) {
				return
			}
			first = part.end
		}
	}
}

func (a *Archive) stretchAt(first, end int64) (stretch, bool) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.repair == nil || !a.repair.tried {
		return stretch{}, false
	}
	return a.repair.firstStretch(a.repair.table.firstExtent(first, end)), true
}
