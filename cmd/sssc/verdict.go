package main

// What verify makes of an input that it has read.

import (
	"fmt"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
	"github.com/sssc/sssc/armor"
	"github.com/sssc/sssc/internal/text"
)

// The states of a verdict.
const (
	stateUntouched    = "untouched"
	stateRepairable   = "repairable"
	stateBeyondRepair = "beyond-repair"
	stateUnreadable   = "unreadable"
)

// A verdict is a line of verify --json.
type verdict struct {
	File          string   `json:"file"`
	Parts         []string `json:"parts,omitempty"`
	State         string   `json:"state"`
	Authenticated bool     `json:"authenticated"`
	Margin        int64    `json:"margin"`
	Error         string   `json:"error,omitempty"`
}

// exit returns how the command ends, once the verdict has been told.
func (v verdict) exit() error {
	switch v.State {
	case stateUntouched:
		return nil
	case stateUnreadable:
		return errAlreadyTold
	}
	return errNegative
}

// judge gives the verdict on an input that has been read to its end.
func (l *damageLog) judge() (verdict, error) {
	s := l.stats()
	isMissing := s.Lost > 0 || s.Truncated || l.untried > 0
	if l.archives.damagedInPipe && isMissing {
		// A file might be repaired, so no state is known.
		return verdict{}, fmt.Errorf("%s: %w", l.name, archive.ErrDamagedPipe)
	}
	isFlawed := s.Faults > 0 || l.archives.damagedInPipe || l.partsDiffer || l.hasUnreadNeighbours()
	v := verdict{Authenticated: l.reader != nil, Margin: l.streamMargin()}
	for i, report := range l.archives.reports {
		isMissing = isMissing || report.State == archive.BeyondRepair
		isFlawed = isFlawed || report.State != archive.Untouched
		if i == 0 || report.Margin < v.Margin {
			v.Margin = report.Margin
		}
	}
	switch {
	case isMissing:
		v.State = stateBeyondRepair
		v.Margin = 0
	case isFlawed:
		v.State = stateRepairable
	default:
		v.State = stateUntouched
	}
	return v, nil
}

// streamParity returns that of an ordinary stream. Of several, a Reader knows only the last one's.
func (l *damageLog) streamParity() (sssc.ParityInfo, bool) {
	if l.reader == nil || l.reader.Streams() > 1 {
		return sssc.ParityInfo{}, false
	}
	return l.reader.Parity()
}

// streamMargin returns the longest further burst that an ordinary stream is sure to survive.
func (l *damageLog) streamMargin() int64 {
	parity, ok := l.streamParity()
	if !ok {
		return 0
	}
	margin := burstWithin(parity, l.stats().Verified)
	if l.form != armor.Binary {
		// A burst in text also costs the whole of its first line and of its last.
		const twoLines = 256
		margin = max(0, margin-twoLines)
	}
	return margin
}

// burstWithin returns a length of burst that cannot touch more frames than the weakest
// group has to spare, in a stream with so much plaintext.
func burstWithin(parity sssc.ParityInfo, plaintext int64) int64 {
	const frameOverhead = 56
	if parity.Spare < 1 {
		return 0
	}
	// A burst touches a frame at each end by as little as a byte, and takes those between whole.
	between := int64(parity.Spare - 1)
	margin := between*frameOverhead + 1
	if parity.Latency != 0 || parity.Span == 0 || between == 0 {
		// Frames may then be of any length.
		return margin
	}
	// A group's frames are full, save for its last one of data. But a last group of
	// less than a frame has short parity too.
	frame := int64(parity.FrameSize)
	if rest := plaintext % int64(parity.Span); rest > 0 || plaintext == 0 {
		frame = min(frame, rest)
	}
	return margin + (between-1)*frame
}

// explainVerdict tells a person the state of the input, its margin, and what to do.
func (l *damageLog) explainVerdict(v verdict) {
	if l.archives.found {
		l.explainArchiveVerdict(v)
		return
	}
	s := l.stats()
	repairable := v.State != stateBeyondRepair
	if l.partsDiffer && s.Faults == 0 {
		notef("%s holds all of the plaintext, though joined in this order they are no untouched stream: %s verified", l.name, text.Counted(s.Verified, "byte"))
	} else {
		l.noteVerdict(s, repairable)
	}
	if parity, ok := l.streamParity(); ok {
		noteMargin(parity, repairable)
	}
	if v.Margin > 0 {
		notef("the margin is a further %s", describeBurst(v.Margin))
	}
	if v.State != stateUntouched {
		l.adviseOnRepair(s, repairable)
	}
	l.noteUnreadNeighbours()
}

func (l *damageLog) explainArchiveVerdict(v verdict) {
	s := l.stats()
	checked := checksumsOnly
	if v.Authenticated {
		checked = text.Counted(s.Verified, "byte") + " verified"
	}
	if s.Lost > 0 || s.Truncated {
		checked = l.describeLoss(s)
	}
	if len(l.archives.reports) > 1 {
		checked = text.Counted(len(l.archives.reports), "archive") + "; " + checked
	}
	flaws := "its blocks are good, but not all of the stream in them is"
	if l.archives.damagedInPipe {
		flaws = "only a file can show its margin"
	}
	for _, report := range l.archives.reports {
		if report.State != archive.Untouched {
			flaws = describeArchiveDamage(report)
		}
	}
	switch v.State {
	case stateUntouched:
		notef("%s is untouched, and survives a %s; %s", l.name, describeBurst(v.Margin), checked)
	case stateRepairable:
		notef("%s is damaged, and all of it can be repaired: %s; %s", l.name, flaws, checked)
		l.adviseOnHealing(v.Margin)
	default:
		notef("%s is damaged, and not all of it can be repaired: %s; %s", l.name, flaws, checked)
		notef("if there is another copy or part, even a damaged one, verify --parts checks them together, and sssc repair combines them")
	}
	l.noteUnreadNeighbours()
}

// adviseOnHealing follows the verdict that an archive can be repaired.
func (l *damageLog) adviseOnHealing(margin int64) {
	if l.archives.damagedInPipe {
		// One pass does not show the margin.
		return
	}
	if l.hasUnreadNeighbours() {
		// Healing would leave them out, so the advice on them is the only one.
		notef("the margin is a further %s", describeBurst(margin))
		return
	}
	notef("the margin is a further %s; sssc repair gives back the original", describeBurst(margin))
}

func (l *damageLog) noteVerdict(s sssc.Stats, repairable bool) {
	verified := text.Counted(s.Verified, "byte") + " verified"
	if streams := l.reader.Streams(); streams > 1 {
		verified += " in " + text.Counted(streams, "stream")
	}
	switch {
	case s.Faults == 0:
		notef("%s is untouched: %s", l.name, verified)
	case s.Faults == l.foreignFrames:
		notef("%s holds %s, and the first is untouched: %s", l.name, l.countStreams(), verified)
	case s.Lost == 0 && !s.Truncated && (l.untried > 0 || l.unused > 0):
		notef("%s was checked only in part: %s; %s", l.name, verified, l.describeFlaws(s))
	case repairable:
		notef("%s is damaged, and all of it can be repaired: %s; %s", l.name, verified, l.describeFlaws(s))
	default:
		notef("%s is damaged, and not all of it can be repaired: %s", l.name, l.describeLoss(s))
	}
}

// noteMargin says how much more the worst group could take.
func noteMargin(parity sssc.ParityInfo, repairable bool) {
	with := "with its parity"
	frames := text.Counted(parity.Spare, "more lost frame")
	if parity.Repair != 0 {
		with = fmt.Sprintf("with %s parity", text.FormatShare(parity.Repair))
		frames += " of up to " + text.Counted(parity.FrameSize, "byte")
	}
	if parity.Spare < 0 {
		notef("%s, the worst group has lost %s too many", with, text.Counted(-parity.Spare, "frame"))
		return
	}
	if !repairable {
		// The damage took the parity too, so the margin is unknown.
		return
	}
	if parity.Spare == 0 {
		notef("%s, the worst group could not take one more lost frame", with)
		return
	}
	notef("%s, the worst group could take %s", with, frames)
}

func (l *damageLog) adviseOnRepair(s sssc.Stats, repairable bool) {
	if s.Lost > 0 || s.Truncated {
		l.adviseOnCause(s)
		notef("if there is another copy, even a damaged one, sssc repair combines them")
		return
	}
	l.adviseOnUnread()
	if repairable && s.Faults > l.foreignFrames && l.unused == 0 {
		notef("sssc repair writes a fresh copy")
	}
}
