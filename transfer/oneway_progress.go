package transfer

// The progress of a one-way receiver.

import (
	"slices"
	"time"

	"github.com/sssc/sssc/transfer/internal/manifest"
)

// maxShownList is the longest list that is read for the names in it while its transfer
// is still coming. The wire goes unread meanwhile.
const maxShownList = 1 << 20

// A meter follows the transfer that is coming, to tell which of its files is at hand.
type meter struct {
	transfer *incoming
	before   int64 // pieces that earlier passes had brought
	offset   int64 // of its latest piece of data, among the files' bytes

	hasList bool
	names   []string
	ends    []int64 // where each of those files ends
}

func (m *meter) notePiece(t *incoming, index int64, now time.Time) {
	if m.transfer != t {
		// Two senders on one wire must not have the meter start afresh at each piece.
		if m.transfer != nil && now.Sub(m.transfer.lastPiece) < time.Second {
			return
		}
		*m = meter{transfer: t, before: t.Held()}
	}
	place := index - t.Plan.Files.First
	if place >= 0 && place < t.Plan.Files.Data {
		m.offset = place * int64(t.Plan.PieceSize)
	}
}

func (m *meter) progress() Progress {
	plan := m.transfer.Plan
	size := int64(plan.PieceSize)
	// Counting the pieces of earlier passes would make the rate look higher than it is.
	needed := max(plan.List.Total()+plan.Files.Data-m.before, 1)
	done := min(max(m.transfer.Held()-m.before, 0), needed)
	return Progress{Name: m.name(), Done: done * size, Total: needed * size}
}

// name returns "" until the list has come.
func (m *meter) name() string {
	if !m.hasList && m.transfer.Plan.ListLength <= maxShownList {
		m.readList()
	}
	index, _ := slices.BinarySearch(m.ends, m.offset+1)
	if index == len(m.names) {
		return ""
	}
	return m.names[index]
}

func (m *meter) readList() {
	list := m.transfer.List()
	if list == nil {
		return
	}
	m.hasList = true
	// A bad list gives no names here. The unpacking reports it.
	entries, _ := manifest.Decode(list)
	end := int64(0)
	for _, e := range entries {
		if e.Size > 0 {
			end += e.Size
			m.names = append(m.names, e.Name)
			m.ends = append(m.ends, end)
		}
	}
}

func (in *inbox) showProgress() {
	if in.meter.transfer != nil && in.observer.onProgress != nil {
		in.observer.progress(in.meter.progress())
	}
}

// endProgress says that no more of a transfer is expected for now.
func (in *inbox) endProgress(t *incoming) {
	if in.meter.transfer == t {
		in.meter = meter{}
		in.observer.progress(Progress{})
	}
}
