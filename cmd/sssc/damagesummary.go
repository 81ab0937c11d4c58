package main

// What a damageLog tells a person at the end of a run.

import (
	"cmp"
	"strings"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/armor"
	"github.com/sssc/sssc/internal/text"
)

// summarize tells a person what came of a stream that was not untouched, and what may help.
func (l *damageLog) summarize(damaged bool) {
	s := l.stats()
	if s.Faults == 0 {
		return
	}
	switch {
	case l.opts.Bare && s.Faults == 1 && s.Unreadable == 0:
		notef("%s had no true start: %s came out, and may be garbage", l.name, text.Counted(s.Unverified, "byte"))
	case l.opts.Bare:
		notef("%s is damaged: %s came out, and some of that is garbage", l.name, text.Counted(s.Unverified, "byte"))
	case !damaged || l.isWhole(s):
		l.summarizeWhole(s)
	case s.Lost == 0 && !s.Truncated && (l.untried > 0 || s.Faults == l.foreignFrames) && l.opts.OnDamage != sssc.Stop:
		notef("%s was read only in part: %s verified; %s", l.name, text.Counted(s.Verified, "byte"), l.describeFlaws(s))
		l.adviseOnUnread()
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
	return s.Lost == 0 && !s.Truncated && l.foreignFrames == 0 && l.untried == 0 && s.Unverified == 0 &&
		(l.opts.OnDamage != sssc.Stop || l.endsInNoise() || l.unused > 0)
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
	if l.foreignFrames > 0 {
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
	policy := l.opts.OnDamage
	if policy == sssc.Stop {
		notef("stopped at the first damage; --on-damage skip reads on")
		return
	}
	if s.Verified+s.Unverified == 0 {
		// There is no output to explain.
		return
	}
	switch {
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
	if l.noteDiagnosis() {
		return
	}
	if l.unprotected && !l.archives.found {
		notef("this stream has no parity; one from encrypt --repair 10%% can rebuild what it loses")
	}
	if l.lostToBurst(s) && l.form == armor.Binary {
		notef("this stream's parity reaches over one span, so a long burst defeats it; encrypt --archive spreads parity over the whole file")
	}
	if l.opts.OnDamage == sssc.Stop {
		return
	}
	l.adviseOnUnread()
	unhealed := map[int]string{8: "a lost bit", 32: "a lost byte"}[l.key.Unit()]
	readsAll := !l.opts.Follow && l.opts.Range == nil
	if unread := l.wireLength - l.cut.WireOffset; s.Truncated && readsAll && unhealed != "" && unread > 2*sssc.DefaultFrameSize {
		notef("the last %s of input held no frame; one cause is %s, which unit %d does not heal", text.Counted(unread, "byte"), unhealed, l.key.Unit())
	}
}

// noteDiagnosis says how the input was spoiled as text, and reports whether it was.
func (l *damageLog) noteDiagnosis() bool {
	if l.diagnosis == nil {
		return false
	}
	diagnosis := l.diagnosis()
	if diagnosis != "" {
		notef("%s", diagnosis)
	}
	return diagnosis != ""
}

// lostToBurst reports whether a stream at rest has lost long runs of frames in spite of its parity.
func (l *damageLog) lostToBurst(s sssc.Stats) bool {
	const framesInBurst = 3
	parity, ok := l.reader.Parity()
	if !ok || parity.Latency != 0 || l.opts.UntilEnd || l.opts.Follow || l.gaps == 0 {
		return false
	}
	return s.Lost/l.gaps >= framesInBurst*int64(parity.FrameSize)
}

// adviseOnUnread says how to get at the streams that were passed over, if any were.
func (l *damageLog) adviseOnUnread() {
	if l.foreignFrames > 0 && l.onlyLooks {
		notef("only the first of the input's %s was checked; verify --follow checks each", l.countStreams())
	} else if l.foreignFrames > 0 {
		notef("the input holds %s; decrypt --follow reads them all", l.countStreams())
	}
	if l.untried > 0 {
		notef("a passphrase takes a second to try, so after many that failed some streams were not tried;\nto read those, cut off the input before the wire offset that is named above")
	}
}

// countStreams is for an input in which the Reader has kept to the first stream.
func (l *damageLog) countStreams() string {
	count := text.Counted(len(l.foreignStreams)+1, "stream")
	if len(l.foreignStreams) == maxCountedStreams {
		return "at least " + count
	}
	return count
}
