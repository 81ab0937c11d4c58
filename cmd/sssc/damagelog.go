package main

import (
	"cmp"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/armor"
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

	heartbeat time.Duration // of the sender, or 0

	// onlyLooks words a repair as one that could be made.
	onlyLooks bool

	keyless bool // an archive is judged by its checksums, and not decrypted
	quiet   bool // nothing goes to standard error

	name       string        // of the input
	reader     *sssc.Reader  // or nil, until the stream is found
	form       armor.Form    // of that stream
	diagnosis  func() string // or nil; see armor.Reader
	wireLength int64         // set at the end

	// Each sort of news has a throttle of its own. Otherwise routine repairs would hide a
	// loss, and senders who take turns would hide one who is cut off.
	shown, shownLosses, shownCuts, shownStreams throttle

	gaps, repairs int64      // how many of each
	unprotected   bool       // whether a stream without parity had a loss
	lateStart     int64      // how much was lost from offset 0
	cut           sssc.Event // the last truncation
	noise         sssc.Event // the last run of noise
	unreadable    int64      // the bytes given to addUnreadable
	unused        int64      // the bytes given to addUnused

	archives archiveFindings

	partsDiffer bool       // whether several inputs, joined in order, are not their stream untouched
	earlier     sssc.Stats // the totals of other logs, for a run that reads many streams

	// What has gone unread.
	untried        int64 // events
	foreignFrames  int64
	foreignStreams map[[16]byte]bool // up to maxCountedStreams

	mu     sync.Mutex // guards totals, which an interrupt reads
	totals sssc.Stats
}

func (l *damageLog) newClues() *clues { return &clues{key: l.key, from: l.from} }

// activity labels a progress bar.
func (l *damageLog) activity() string {
	if l.onlyLooks {
		return "verifying"
	}
	return "decrypting"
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
	s := l.earlier
	if l.reader != nil {
		s = l.reader.Stats()
	}
	if l.unreadable > 0 {
		s.Unreadable += l.unreadable
		s.Faults++
	}
	if l.unused > 0 {
		s.Noise += l.unused
		s.Faults++
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.totals = s
}

// addTotals is for a log that has no Reader of its own.
func (l *damageLog) addTotals(s sssc.Stats) {
	l.earlier.Verified += s.Verified
	l.earlier.Lost += s.Lost
	l.earlier.Repaired += s.Repaired
	l.earlier.Truncated = l.earlier.Truncated || s.Truncated
	l.update()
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

// An inputRecord names the input whose stored bytes it counts. There may be
// several, and other events count text after it has been decoded.
type inputRecord struct {
	sssc.EventRecord
	Input string `json:"input"`
}

// addUnreadable takes a bad sector in a storage, which no Reader sees.
func (l *damageLog) addUnreadable(input string, offset, length int64) {
	l.unreadable += length
	l.update()
	l.tellUnreadable(input, sssc.Event{Kind: sssc.EventUnreadable, WireOffset: offset, Length: length})
}

// addUnused takes one of several inputs that holds nothing of their stream.
func (l *damageLog) addUnused(input string, size int64) {
	l.unused += size
	l.update()
	l.report.Add(inputRecord{sssc.Event{Kind: sssc.EventNoise, Length: size}.Record(), input})
	l.show(&l.shownLosses, input+": nothing in it verifies as a part of this stream, so it was left out")
}

func (l *damageLog) tellUnreadable(input string, e sssc.Event) {
	l.report.Add(inputRecord{e.Record(), input})
	l.show(&l.shown, input+": "+e.String())
}

func (l *damageLog) show(through *throttle, message string) {
	if !l.quiet {
		through.note(message, l.reportName())
	}
}

func (l *damageLog) add(e sssc.Event) {
	l.update()
	if e.Kind == sssc.EventUnreadable && l.form != armor.Binary {
		l.tellUnreadable(l.name, e)
		return
	}
	l.report.Add(e.Record())
	shown := &l.shown
	message := e.String()
	switch e.Kind {
	case sssc.EventLost:
		l.addLoss(e)
		shown = &l.shownLosses
	case sssc.EventRepaired:
		if e.Length == 0 {
			// Only parity or the like was lost, which the summary covers.
			return
		}
		l.repairs++
		if l.onlyLooks {
			message = strings.Replace(message, "repaired", "can repair", 1)
		}
	case sssc.EventForeign:
		l.addForeign(e)
		if l.onlyLooks {
			// verify says in its verdict how many streams there are.
			return
		}
	case sssc.EventNewStream:
		shown = &l.shownStreams
		if l.onlyLooks {
			message = strings.Replace(message, "took up", "checking", 1)
		}
	case sssc.EventUntried:
		l.untried++
		shown = &l.shownLosses
	case sssc.EventTruncated:
		l.cut = e
		shown = &l.shownCuts
	case sssc.EventResumed:
		shown = &l.shownCuts
	case sssc.EventNoise:
		l.noise = e
	case sssc.EventBadStart:
		warnf("%v, or the stream is sealed and needs no --bare", e)
		return
	}
	l.show(shown, message)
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

// maxCountedStreams bounds the memory that counting other streams takes.
const maxCountedStreams = 1 << 14

func (l *damageLog) addForeign(e sssc.Event) {
	l.foreignFrames++
	if l.foreignStreams == nil {
		l.foreignStreams = map[[16]byte]bool{}
	}
	if len(l.foreignStreams) < maxCountedStreams {
		l.foreignStreams[e.Stream] = true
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
