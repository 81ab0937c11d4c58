package main

import (
	"encoding/hex"
	"strings"
	"sync"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/text"
)

// A damageLog tells of decrypt's events: all of them in the report, and on
// standard error as many as a person can read.
type damageLog struct {
	key    *sssc.Key
	opts   sssc.ReaderOptions
	report *eventlog.Log // or nil

	shown     throttle
	gaps      int64      // how many losses
	lateStart int64      // how much was lost from offset 0
	cut       sssc.Event // the last truncation
	noise     sssc.Event // the last run of noise

	mu     sync.Mutex // guards totals, which an interrupt reads
	totals sssc.Stats
}

func (l *damageLog) setTotals(s sssc.Stats) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.totals = s
}

func (l *damageLog) stats() sssc.Stats {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.totals
}

func (l *damageLog) add(e sssc.Event) {
	l.report.Add(newEventRecord(e))
	switch e.Kind {
	case sssc.EventLost:
		l.gaps++
		if e.Offset == 0 && l.shown.count == 0 {
			l.lateStart = e.Length
		}
	case sssc.EventTruncated:
		l.cut = e
	case sssc.EventNoise:
		l.noise = e
	}

	if e.Kind == sssc.EventBadStart {
		warnf("%v, or the stream is sealed and needs no --bare", e)
	} else {
		l.shown.note(e.String(), l.reportName())
	}
}

func (l *damageLog) reportName() string {
	if l.report == nil {
		return "--report FILE"
	}
	return "the report"
}

// An eventRecord is a line of the report.
type eventRecord struct {
	Event      string `json:"event"`
	Offset     *int64 `json:"offset,omitempty"`
	Length     *int64 `json:"length,omitempty"`
	WireOffset *int64 `json:"wire_offset,omitempty"`
	WireLength *int64 `json:"wire_length,omitempty"`
	Stream     string `json:"stream,omitempty"`
}

func newEventRecord(e sssc.Event) eventRecord {
	r := eventRecord{Event: e.Kind.String()}
	switch e.Kind {
	case sssc.EventLost:
		r.Offset, r.Length = &e.Offset, &e.Length
	case sssc.EventTruncated:
		r.Offset = &e.Offset
	case sssc.EventNoise:
		r.WireOffset, r.WireLength = &e.WireOffset, &e.Length
	case sssc.EventRepeat, sssc.EventForeign:
		r.Offset, r.Length, r.WireOffset, r.Stream = &e.Offset, &e.Length, &e.WireOffset, hex.EncodeToString(e.Stream[:])
	case sssc.EventNewStream:
		r.Offset, r.WireOffset, r.Stream = &e.Offset, &e.WireOffset, hex.EncodeToString(e.Stream[:])
	}
	return r
}

// finish ends the report with its summary.
func (l *damageLog) finish(failure error) error {
	s := l.stats()
	return l.report.Finish(struct {
		Verified   int64 `json:"verified"`
		Lost       int64 `json:"lost"`
		Truncated  bool  `json:"truncated,omitempty"`
		Unverified int64 `json:"unverified,omitempty"`
		Noise      int64 `json:"noise,omitempty"`
		Repeated   int64 `json:"repeated,omitempty"`
		Foreign    int64 `json:"foreign,omitempty"`
	}{s.Verified, s.Lost, s.Truncated, s.Unverified, s.Noise, s.Repeated, s.Foreign}, failure)
}

// interrupt gives the summary of a run that a signal cuts short.
func (l *damageLog) interrupt(name string, out *output) {
	s := l.stats()
	totals := text.Counted(s.Verified, "byte") + " verified, " + text.FormatCount(s.Lost) + " lost"
	if l.opts.Bare {
		totals = text.Counted(s.Unverified, "unverified byte")
	}
	if out.pending {
		totals += "; the output file was not written"
	}
	notef("interrupted before the end of %s: %s", name, totals)
	l.finish(errInterrupted)
}

// summarize tells a person what came of a damaged stream, and what may help.
func (l *damageLog) summarize(name string, wireLength int64) {
	s := l.stats()
	switch {
	case l.opts.Bare:
		notef("%s had no true start: %s came out, and may be garbage", name, text.Counted(s.Unverified, "byte"))
	case l.isWhole(s, wireLength):
		l.summarizeWhole(name, s, wireLength)
	default:
		l.summarizeLoss(name, s)
		l.advise(s, wireLength)
	}
}

func (l *damageLog) endsInNoise(wireLength int64) bool {
	return l.noise.Length > 0 && l.noise.WireOffset+l.noise.Length == wireLength
}

// isWhole reports whether the output is all of the plaintext and nothing else.
// A reader that stopped at the first damage knows that only if it was the last
// thing in the input.
func (l *damageLog) isWhole(s sssc.Stats, wireLength int64) bool {
	return s.Lost == 0 && !s.Truncated && s.Foreign == 0 && s.Unverified == 0 &&
		(l.opts.OnDamage != sssc.Stop || l.endsInNoise(wireLength))
}

func (l *damageLog) summarizeWhole(name string, s sssc.Stats, wireLength int64) {
	whole := "all of the plaintext is there"
	if l.opts.Follow {
		whole += ", for each stream that was found"
	}
	flaw := text.Counted(s.Noise+s.Repeated, "stray byte") + " left out"
	switch {
	case s.Faults == 1 && l.endsInNoise(wireLength):
		flaw = text.Counted(s.Noise, "byte") + " after the stream's end left out, such as a tape or XMODEM adds as padding"
	case s.Noise+s.Repeated == 0:
		flaw = "the damage touched only frames that held none"
	}
	notef("%s: %s: %s verified; %s", name, whole, text.Counted(s.Verified, "byte"), flaw)
}

func (l *damageLog) summarizeLoss(name string, s sssc.Stats) {
	parts := []string{text.Counted(s.Verified, "byte") + " verified", text.FormatCount(s.Lost) + " lost"}
	if l.gaps > 0 {
		parts[1] += " in " + text.Counted(l.gaps, "place")
	}
	if leftOut := s.Noise + s.Repeated + s.Foreign; leftOut > 0 {
		parts = append(parts, text.Counted(leftOut, "stray byte")+" left out")
	}
	if s.Truncated && l.opts.Follow {
		parts = append(parts, "and a stream was cut off")
	} else if s.Truncated {
		parts = append(parts, "and the end is missing")
	}
	notef("%s is damaged: %s", name, strings.Join(parts, ", "))
}

func (l *damageLog) advise(s sssc.Stats, wireLength int64) {
	switch policy := l.opts.OnDamage; {
	case policy == sssc.Stop:
		notef("stopped at the first damage; --on-damage skip reads on")
		return
	case policy == sssc.Skip && s.Lost > l.lateStart:
		policies := "fill or salvage"
		if l.key.Cipher() == sssc.AESGCM {
			policies = "fill"
		}
		notef("the output leaves out what was lost; --on-damage %s keeps its place", policies)
	case policy == sssc.Skip && l.lateStart > 0:
		notef("the output begins at offset %d, with the first frame that verified", l.lateStart)
	case policy == sssc.Fill && l.lateStart > 0:
		notef("nothing is filled before the first verified frame: the output begins at offset %d", l.lateStart)
	case policy == sssc.Salvage:
		notef("the output holds %s", text.Counted(s.Unverified, "unverified byte"))
	}
	if s.Foreign > 0 {
		notef("the input holds more than one stream; --follow reads them all")
	}
	unhealed := map[int]string{8: "a lost bit", 32: "a lost byte"}[l.key.Unit()]
	if unread := wireLength - l.cut.WireOffset; s.Truncated && !l.opts.Follow && unhealed != "" && unread > 2*sssc.DefaultFrameSize {
		notef("the last %s of input held no frame; one cause is %s, which unit %d does not heal", text.Counted(unread, "byte"), unhealed, l.key.Unit())
	}
}
