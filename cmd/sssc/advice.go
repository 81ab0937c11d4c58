package main

// The library checks a stream's options. This words its refusals in terms of flags.

import (
	"errors"
	"fmt"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/text"
)

// explainOptions turns an *sssc.OptionError into a usage error. advise may return ""
// for a problem that no flag can cause, and the library's own words then stand.
func explainOptions(err error, advise func(*sssc.OptionError) string) error {
	problem, ok := errors.AsType[*sssc.OptionError](err)
	if !ok {
		return err
	}
	if advice := advise(problem); advice != "" {
		return usagef("%s", advice)
	}
	return usageError{err}
}

// writerFlags names the flag behind each of the sssc.WriterOptions that has one.
var writerFlags = map[string]string{"FrameSize": "frame", "Repair": "repair", "Span": "span", "Latency": "latency", "Heartbeat": "heartbeat"}

func (o *encryptOptions) advise(e *sssc.OptionError) string {
	switch {
	case e.Problem == sssc.OptionNeedsFeedback:
		return needsFeedback("--bare", "leave the flag out")
	case e.Option == "Bare" && writerFlags[e.Other] != "":
		return bareTakesNo(writerFlags[e.Other])
	case e.Option == "FrameSize":
		return fmt.Sprintf("--frame is %d; it must be from %d bytes to 1MiB", o.frame, sssc.MinFrameSize)
	case e.Option == "Span" && e.Problem == sssc.OptionNeedsOther:
		return "--span is the size of a group of parity, and there is none; add --repair 10%, or leave out --span"
	case e.Option == "Span":
		return fmt.Sprintf("--span is %s; it must be from 1KiB to 128MiB", text.Counted(int64(o.span), "byte"))
	case e.Option == "Heartbeat" && e.Other == "Latency":
		return "with parity, a receiver waits at a gap until the wire has been quiet for the latency; make --heartbeat longer than --latency"
	case e.Option == "Heartbeat":
		return heartbeatOutOfRange(o.heartbeat)
	case e.Option == "Latency":
		return fmt.Sprintf("--latency is %s; it must be from 10ms to 1h, or off", &o.latency)
	}
	return ""
}

func heartbeatOutOfRange(heartbeat timeFlag) string {
	return fmt.Sprintf("--heartbeat is %s; it must be from 100ms to 24h", &heartbeat)
}

func errArchiveTakesNo(flag string) error {
	why := map[string]string{
		"armor":     "an archive is binary",
		"bare":      "an archive holds frames",
		"span":      "an archive's parity spans the whole file",
		"latency":   "an archive's parity comes at its end",
		"heartbeat": "an archive is for a file at rest",
		"wire":      "an archive is for a file at rest",
	}
	return usagef("%s; leave out one of --archive and --%s", why[flag], flag)
}

func bareTakesNo(flag string) string {
	return fmt.Sprintf("--bare has no frames; leave out --%s, or leave out --bare", flag)
}

func (o *decryptOptions) advise(e *sssc.OptionError) string {
	rangeFlag := firstGiven(o.given, "offset", "length")
	switch [2]string{e.Option, e.Other} {
	case [2]string{"Bare", ""}:
		return needsFeedback("--bare", "leave the flag out")
	case [2]string{"OnDamage", ""}:
		return needsFeedback("--on-damage salvage", "use --on-damage fill, which keeps every byte's offset")
	case [2]string{"Bare", "Follow"}:
		return "--bare has no frames, so it takes up a new stream by itself; leave out --follow"
	case [2]string{"Bare", "OnDamage"}:
		return fmt.Sprintf("--bare has no frames to %s; leave out --on-damage", o.policy)
	case [2]string{"Bare", "Range"}:
		return bareCannotServe(rangeFlag)
	case [2]string{"Bare", "UntilEnd"}:
		return bareCannotServe("wire")
	case [2]string{"Follow", "Range"}:
		return fmt.Sprintf("--%s counts in one stream, and --follow reads many; leave out one of them", rangeFlag)
	case [2]string{"OnDamage", "Range"}:
		return fmt.Sprintf("salvaged bytes have no sure offset, so --%s cannot cut them; use --on-damage fill", rangeFlag)
	}
	return ""
}

func bareCannotServe(flag string) string {
	return fmt.Sprintf("--bare has no frames, which --%s goes by; leave out one of them", flag)
}

// needsFeedback is for a flag that decrypts unverified wire, which aes-gcm cannot do.
// instead is what to do under this key.
func needsFeedback(flag, instead string) string {
	return fmt.Sprintf("%s needs a feedback cipher, and this key is for aes-gcm; %s, or encrypt under a key from: sssc keygen --cipher aes", flag, instead)
}
