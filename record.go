package sssc

import "encoding/hex"

// An EventRecord is an Event in the form of a line of the command's --report,
// for encoding/json. Each kind has its own fields, and the others are nil.
type EventRecord struct {
	Event      string `json:"event"`
	Offset     *int64 `json:"offset,omitempty"`
	Length     *int64 `json:"length,omitempty"`
	WireOffset *int64 `json:"wire_offset,omitempty"`
	WireLength *int64 `json:"wire_length,omitempty"`
	Stream     string `json:"stream,omitempty"`
}

// Record returns the event as the command reports it.
func (e Event) Record() EventRecord {
	r := EventRecord{Event: e.Kind.String()}
	switch e.Kind {
	case EventLost, EventRepaired:
		r.Offset, r.Length = &e.Offset, &e.Length
	case EventTruncated:
		r.Offset = &e.Offset
	case EventNoise, EventUnreadable:
		r.WireOffset, r.WireLength = &e.WireOffset, &e.Length
	case EventUntried:
		r.WireOffset = &e.WireOffset
	case EventRepeat, EventForeign:
		r.Length = &e.Length
		fallthrough
	case EventNewStream, EventResumed:
		r.Offset, r.WireOffset = &e.Offset, &e.WireOffset
		r.Stream = hex.EncodeToString(e.Stream[:])
	}
	return r
}

// A SummaryRecord is Stats in the form of the last line of the command's --report.
type SummaryRecord struct {
	Event      string `json:"event,omitempty"`
	Verified   int64  `json:"verified"`
	Lost       int64  `json:"lost"`
	Repaired   int64  `json:"repaired,omitempty"`
	Truncated  bool   `json:"truncated,omitempty"`
	Unverified int64  `json:"unverified,omitempty"`
	Noise      int64  `json:"noise,omitempty"`
	Repeated   int64  `json:"repeated,omitempty"`
	Foreign    int64  `json:"foreign,omitempty"`
	Unreadable int64  `json:"unreadable,omitempty"`
}

// Record returns the totals as the command reports them.
func (s Stats) Record() SummaryRecord {
	return SummaryRecord{"summary", s.Verified, s.Lost, s.Repaired, s.Truncated, s.Unverified, s.Noise, s.Repeated, s.Foreign, s.Unreadable}
}
