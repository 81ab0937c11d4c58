package sssc

import "slices"

// Stats are a Reader's totals, in bytes unless a field says otherwise.
type Stats struct {
	Verified   int64 // plaintext given out that is known to be the sender's
	Unverified int64 // all other output: zeros, salvage, or a bare stream

	// The sums of Length over the events of each kind.
	Lost, Noise, Repeated, Foreign int64

	Truncated bool  // whether an EventTruncated stands
	Faults    int64 // how many events were damage, repaired or not

	// More sums of Length. Verified includes Repaired. They are left out of the
	// JSON of a stream that has neither, which so stays as programs know it.
	Repaired   int64 `json:",omitempty"`
	Unreadable int64 `json:",omitempty"`
}

// maxResumable is how many harmful events are remembered. A stream that resumes takes
// its truncation back, and the error must then name the first event that still stands.
const maxResumable = 64

// A tally adds up events, and knows whether the output is whole.
type tally struct {
	Stats
	harm        int64   // how many harmful events stand
	truncations int64   // how many of those are truncations
	earliest    []Event // the first few harmful events, in order
	latest      Event   // stands in for them if all were taken back
}

func (t *tally) add(e Event, isHarm bool) {
	switch e.Kind {
	case EventNewStream:
		return
	case EventResumed:
		t.takeBack(e)
		return
	case EventLost:
		t.Lost += e.Length
	case EventNoise:
		t.Noise += e.Length
	case EventRepeat:
		t.Repeated += e.Length
	case EventForeign:
		t.Foreign += e.Length
	case EventRepaired:
		t.Repaired += e.Length
	case EventUnreadable:
		t.Unreadable += e.Length
	case EventTruncated:
		t.truncations++
		t.Truncated = true
	}
	t.Faults++
	if !isHarm {
		return
	}
	t.harm++
	t.latest = e
	if len(t.earliest) < maxResumable {
		t.earliest = append(t.earliest, e)
	}
}

// takeBack undoes the truncation of a stream that has resumed.
func (t *tally) takeBack(resumed Event) {
	t.Faults--
	t.harm--
	t.truncations--
	t.Truncated = t.truncations > 0
	t.earliest = slices.DeleteFunc(t.earliest, func(e Event) bool { return e.Kind == EventTruncated && e.Stream == resumed.Stream })
}

// damage returns a *DamageError, or nil if the output is whole.
func (t *tally) damage() error {
	if t.harm == 0 {
		return nil
	}
	return &DamageError{First: append(t.earliest, t.latest)[0], Stats: t.Stats}
}
