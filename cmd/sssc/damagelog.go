package main

import (
	"cmp"
	"io"
	"strings"
	"sync"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/text"
)

// A damageLog tells of a Reader's events: all of them in the report, and on
// standard error as many as a person can read.
type damageLog struct {
	key    *sssc.Key
	from   *fromFlags // that gave the key
	opts   sssc.ReaderOptions
	report *eventlog.Log // or nil

	// onlyLooks words a repair as one that could be made.
	onlyLooks bool

	name       string        // of the input
	reader     *sssc.Reader  // or nil, until the stream is found
	diagnosis  func() string // or nil; see armor.Detection
	wireStart  int64         // where in the input the Reader began
	wireLength int64         // set at the end

	// Losses have a throttle of their own, so that a run of repairs cannot hide one.
	shown, shownLosses throttle

	gaps, repairs int64      // how many of each
	unprotected   bool       // whether a stream without parity had a loss
	lateStart     int64      // how much was lost from offset 0
	cut           sssc.Event // the last truncation
	noise         sssc.Event // the last run of noise
	unreadable    int64      // the bytes given to addUnreadable

	mu     sync.Mutex // guards totals, which an interrupt reads
	totals sssc.Stats
}

// begin sees to it that the report gets its summary, even after a signal.
func (l *damageLog) begin(name string, out *output) {
	l.name = name
	onInterrupt(func() { l.interrupt(out) })
	if l.report != nil {
		postponeBrokenPipe()
	}
}

// end writes the report's summary, and returns the run's failure or its own.
func (l *damageLog) end(summary any, failure error) error {
	yieldToInterrupt()
	return cmp.Or(failure, l.report.Finish(summary, reportable(failure)))
}

// track follows a Reader. Its plaintext must go through the Writer returned,
// which keeps the totals up to date for an interrupt to report.
func (l *damageLog) track(r *sssc.Reader, out io.Writer) io.Writer {
	l.reader = r
	return trackedWriter{out, l}
}

type trackedWriter struct {
	out io.Writer
	log *damageLog
}

func (t trackedWriter) Write(p []byte) (int, error) {
	t.log.update()
	return t.out.Write(p)
}

// update is for the Reader's own goroutine.
func (l *damageLog) update() {
	var s sssc.Stats
	if l.reader != nil {
		s = l.reader.Stats()
	}
	if l.unreadable > 0 {
		s.Unreadable += l.unreadable
		s.Faults++
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.totals = s
}

func (l *damageLog) stats() sssc.Stats {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.totals
}

// summary is for the report, which names the event itself.
func (l *damageLog) summary() sssc.SummaryRecord {
	record := l.stats().Record()
	record.Event = ""
	return record
}

// An unreadableRecord says which input it means, since repair has several.
type unreadableRecord struct {
	sssc.EventRecord
	Input string `json:"input"`
}

// addUnreadable takes a bad sector that no Reader sees: one under text, or one
// in an input of repair.
func (l *damageLog) addUnreadable(input string, offset, length int64) {
	l.unreadable += length
	l.update()
	e := sssc.Event{Kind: sssc.EventUnreadable, WireOffset: offset, Length: length}
	l.report.Add(unreadableRecord{e.Record(), input})
	l.shown.note(input+": "+e.String(), l.reportName())
}

func (l *damageLog) add(e sssc.Event) {
	l.update()
	e.WireOffset += l.wireStart
	l.report.Add(e.Record())
	shown := &l.shown
	message := e.String()
	switch e.Kind {
	case sssc.EventLost:
		l.addLoss(e)
		shown = &l.shownLosses
	case sssc.EventRepaired:
		if e.Length == 0 {
			return // as of lost parity, which the summary covers
		}
		if l.repairs++; l.onlyLooks {
			message = strings.Replace(message, "repaired", "can repair", 1)
		}
	case sssc.EventTruncated:
		l.cut = e
	case sssc.EventNoise:
		l.noise = e
	case sssc.EventBadStart:
		warnf("%v, or the stream is sealed and needs no --bare", e)
		return
	}
	shown.note(message, l.reportName())
}

func (l *damageLog) addLoss(e sssc.Event) {
	if e.Offset == 0 && l.gaps == 0 && l.stats().Verified == 0 {
		l.lateStart = e.Length
	}
	l.gaps++
	if _, ok := l.reader.Parity(); !ok {
		l.unprotected = true
	}
}

func (l *damageLog) reportName() string {
	if l.report == nil {
		return "--report FILE"
	}
	return "the report"
}

// interrupt gives the summary of a run that a signal cuts short.
func (l *damageLog) interrupt(out *output) {
	s := l.stats()
	totals := text.Counted(s.Verified, "byte") + " verified, " + text.FormatCount(s.Lost) + " lost"
	if s.Repaired > 0 {
		totals += ", " + text.FormatCount(s.Repaired) + " repaired"
	}
	if l.opts.Bare {
		totals = text.Counted(s.Unverified, "unverified byte")
	}
	if out.pending {
		totals += "; the output file was not written"
	}
	notef("interrupted before the end of %s: %s", l.name, totals)
	l.report.Finish(l.summary(), errInterrupted)
}

// summarize tells a person what came of a stream that was not untouched, and what may help.
func (l *damageLog) summarize(damaged bool) {
	switch s := l.stats(); {
	case s.Faults == 0:
	case l.opts.Bare && s.Faults == 1 && s.Unreadable == 0:
		notef("%s had no true start: %s came out, and may be garbage", l.name, text.Counted(s.Unverified, "byte"))
	case l.opts.Bare:
		notef("%s is damaged: %s came out, and some of that is garbage", l.name, text.Counted(s.Unverified, "byte"))
	case !damaged || l.isWhole(s):
		l.summarizeWhole(s)
	default:
		notef("%s is damaged: %s", l.name, l.describeLoss(s))
		l.adviseOnPolicy(s)
		l.adviseOnCause(s)
	}
}

func (l *damageLog) endsInNoise() bool {
	return l.noise.Length > 0 && l.noise.WireOffset+l.noise.Length == l.wireLength
}

// isWhole reports whether the output is all of the plaintext and nothing else.
// A reader that stopped at the first damage knows that only if it was the last
// thing in the input.
func (l *damageLog) isWhole(s sssc.Stats) bool {
	return s.Lost == 0 && !s.Truncated && s.Foreign == 0 && s.Unverified == 0 &&
		(l.opts.OnDamage != sssc.Stop || l.endsInNoise())
}

func (l *damageLog) summarizeWhole(s sssc.Stats) {
	whole := "all of the plaintext is there"
	if l.opts.Follow {
		whole += ", for each stream that was found"
	} else if l.opts.Range != nil {
		whole = "all of the range is there"
	}
	notef("%s: %s: %s verified; %s", l.name, whole, text.Counted(s.Verified, "byte"), l.describeFlaws(s))
}

// describeFlaws is for damage that has cost no plaintext.
func (l *damageLog) describeFlaws(s sssc.Stats) string {
	if s.Faults == 1 && l.endsInNoise() {
		return text.Counted(s.Noise, "byte") + " after the stream's end left out, such as a tape or XMODEM adds as padding"
	}
	var parts []string
	if s.Repaired > 0 {
		parts = append(parts, l.describeRepairs(s))
	}
	if s.Unreadable > 0 {
		parts = append(parts, text.Counted(s.Unreadable, "byte")+" of input unreadable")
	}
	if stray := s.Noise + s.Repeated; stray > 0 {
		parts = append(parts, text.Counted(stray, "stray byte")+" left out")
	}
	if s.Foreign > 0 {
		parts = append(parts, text.Counted(s.Foreign, "byte")+" of another stream left out")
	}
	return cmp.Or(strings.Join(parts, ", "), "the damage touched only frames that held none")
}

func (l *damageLog) describeRepairs(s sssc.Stats) string {
	how := " of them repaired in "
	if l.onlyLooks {
		how = " of them only through repair, in "
	}
	return text.FormatCount(s.Repaired) + how + text.Counted(l.repairs, "place")
}

func (l *damageLog) describeLoss(s sssc.Stats) string {
	parts := []string{text.Counted(s.Verified, "byte") + " verified", text.FormatCount(s.Lost) + " lost"}
	if s.Repaired > 0 {
		parts[0] += " (" + l.describeRepairs(s) + ")"
	}
	if l.gaps > 0 {
		parts[1] += " in " + text.Counted(l.gaps, "place")
	}
	if s.Unreadable > 0 {
		parts = append(parts, text.Counted(s.Unreadable, "byte")+" of input unreadable")
	}
	if leftOut := s.Noise + s.Repeated + s.Foreign; leftOut > 0 {
		parts = append(parts, text.Counted(leftOut, "stray byte")+" left out")
	}
	if s.Truncated && l.opts.Follow {
		parts = append(parts, "and a stream was cut off")
	} else if s.Truncated {
		parts = append(parts, "and the end is missing")
	}
	return strings.Join(parts, ", ")
}

// adviseOnPolicy says what stands in the output for the loss.
func (l *damageLog) adviseOnPolicy(s sssc.Stats) {
	switch policy := l.opts.OnDamage; {
	case policy == sssc.Stop:
		notef("stopped at the first damage; --on-damage skip reads on")
	case s.Verified+s.Unverified == 0: // there is no output
	case policy == sssc.Skip && s.Lost > l.lateStart:
		policies := "fill or salvage"
		if l.key.Cipher() == sssc.AESGCM || l.opts.Range != nil {
			policies = "fill"
		}
		notef("the output leaves out what was lost; --on-damage %s keeps its place", policies)
	case policy == sssc.Skip && l.lateStart > 0:
		notef("the output begins at offset %d, with the first frame that verified", l.lateStart)
	case policy == sssc.Fill && l.lateStart > 0 && l.opts.Range == nil:
		notef("nothing is filled before the first verified frame: the output begins at offset %d; --offset 0 fills that too", l.lateStart)
	case policy == sssc.Salvage:
		notef("the output holds %s", text.Counted(s.Unverified, "unverified byte"))
	}
}

// adviseOnCause says why there may have been a loss, and what would prevent it.
func (l *damageLog) adviseOnCause(s sssc.Stats) {
	if l.diagnosis != nil {
		if diagnosis := l.diagnosis(); diagnosis != "" {
			notef("%s", diagnosis)
			return
		}
	}
	if l.unprotected {
		notef("this stream has no parity; one from encrypt --repair 10%% can rebuild what it loses")
	}
	if l.opts.OnDamage == sssc.Stop {
		return
	}
	if s.Foreign > 0 {
		notef("the input holds more than one stream; decrypt --follow reads them all")
	}
	unhealed := map[int]string{8: "a lost bit", 32: "a lost byte"}[l.key.Unit()]
	readsAll := !l.opts.Follow && l.opts.Range == nil
	if unread := l.wireLength - l.cut.WireOffset; s.Truncated && readsAll && unhealed != "" && unread > 2*sssc.DefaultFrameSize {
		notef("the last %s of input held no frame; one cause is %s, which unit %d does not heal", text.Counted(unread, "byte"), unhealed, l.key.Unit())
	}
}
