package main

// What send and receive tell of their files: messages, and the report.

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/transfer"
)

// A transferRecord is a line of the report.
type transferRecord struct {
	Event    string `json:"event"`
	Name     string `json:"name,omitempty"`
	Size     *int64 `json:"size,omitempty"`
	SHA256   string `json:"sha256,omitempty"`
	StoredAs string `json:"stored_as,omitempty"`
	Existed  bool   `json:"existed,omitempty"`
	Reason   string `json:"reason,omitempty"`
	Transfer int64  `json:"transfer,omitempty"`
	Count    int64  `json:"count,omitempty"`
}

func newTransferRecord(e transfer.Event) transferRecord {
	record := transferRecord{
		Event:    string(e.Kind),
		Name:     e.Name,
		StoredAs: e.StoredAs,
		Existed:  e.Existed,
		Reason:   e.Reason,
		Transfer: e.Transfer,
		Count:    e.Count,
	}
	if e.Kind == transfer.EventFile {
		record.Size = &e.Size
		record.SHA256 = hex.EncodeToString(e.SHA256[:])
	}
	return record
}

// transferTotals are the summary of the report.
type transferTotals struct {
	Files    int64 `json:"files"`
	Bytes    int64 `json:"bytes"`
	Failures int64 `json:"failures"`
}

// A transferLog takes the events of one command. Package transfer makes one call to it
// at a time.
type transferLog struct {
	verb      string // what happens to a file: "sent" or "received"
	namesEach bool   // a command that keeps running has no summary to wait for

	report  *eventlog.Log
	totals  transferTotals
	existed int64

	transferStatus
}

// newLog comes first in a command, so that from then on SIGUSR1 does not end it.
func (w *transferWire) newLog(verb string, namesEach bool) *transferLog {
	l := &transferLog{verb: verb, namesEach: namesEach}
	l.hasLink = !w.oneWay
	l.requests = make(chan os.Signal, 1)
	notifyOfStatusRequests(l.requests)
	return l
}

// start opens the report. The context that it returns ends with a signal, or when the
// report cannot be written. Call stop at the end.
func (l *transferLog) start(ctx context.Context, files *fileSet, report reportFlags, force bool) (_ context.Context, stop func(), err error) {
	// A second signal acts as usual, and a closed output is an error like any other.
	ctx, stop = signal.NotifyContext(ctx, linkStopSignals()...)
	context.AfterFunc(ctx, stop)
	signal.Ignore(syscall.SIGPIPE)
	// No event may be left out of this report, for a program may act on each file in it.
	l.report, err = files.openReport(report, force, eventlog.Options{Timed: true, OnError: stop})
	if err != nil {
		stop()
		return nil, nil, err
	}
	go l.answerRequests(ctx)
	return ctx, stop, nil
}

func (l *transferLog) onEvent(e transfer.Event) {
	l.report.Add(newTransferRecord(e))
	switch e.Kind {
	case transfer.EventFile:
		l.totals.Files++
		l.totals.Bytes += e.Size
		if e.Existed {
			l.existed++
		}
	case transfer.EventFileFailed, transfer.EventTransferFailed:
		l.totals.Failures++
	case transfer.EventTransferMissing:
		l.totals.Failures += e.Count
	}
	if message := l.describe(e); message != "" {
		notef("%s", message)
	}
}

func (l *transferLog) describe(e transfer.Event) string {
	name := text.Quote(e.Name)
	reason := text.Escape(e.Reason)
	which := "a transfer"
	if e.Transfer != 0 {
		which = fmt.Sprint("transfer ", e.Transfer)
	}
	switch e.Kind {
	case transfer.EventFile:
		return l.describeFile(e)
	case transfer.EventFileFailed:
		return fmt.Sprintf("%s was not %s: %s", name, l.verb, reason)
	case transfer.EventTransferMissing:
		if e.Count > 1 {
			return fmt.Sprintf("nothing came of transfers %d to %d", e.Transfer, e.Transfer+e.Count-1)
		}
		return "nothing came of " + which
	case transfer.EventTransferFailed:
		return fmt.Sprintf("%s has failed: %s", which, reason)
	case transfer.EventTransferRepeated:
		if reason != "" {
			return fmt.Sprintf("%s came before, and is ignored; %s", which, reason)
		}
		return which + " came before, and is ignored"
	case transfer.EventSenderSilent:
		return "the sender has gone silent"
	case transfer.EventSenderBack:
		return "the sender is back"
	case transfer.EventSenderNew:
		return "a new run of the sender has begun"
	}
	return ""
}

func (l *transferLog) describeFile(e transfer.Event) string {
	name := text.Quote(e.Name)
	switch {
	case e.StoredAs != "":
		return fmt.Sprintf("%s is stored as %s: %s", name, text.Quote(e.StoredAs), text.Escape(e.Reason))
	case e.Reason != "":
		return fmt.Sprintf("%s keeps its name, though %s", name, text.Escape(e.Reason))
	case l.namesEach && e.Existed:
		return name + " was there already"
	case l.namesEach:
		return fmt.Sprintf("%s %s (%s)", l.verb, name, text.FormatSize(e.Size))
	}
	return ""
}

// finish gives the summary of a run that ended in err, and returns the command's error.
func (l *transferLog) finish(err error) error {
	l.endStep()
	if err == nil {
		// Whatever failed on the way has been made good, as by a later pass.
		l.totals.Failures = 0
	}
	if errors.Is(err, transfer.ErrIncomplete) {
		err = errNegative
	}
	if errors.Is(err, context.Canceled) {
		err = cmp.Or(l.report.Err(), errors.New("stopped before the end; run the same command again to go on"))
	}
	if err == nil || errors.Is(err, errNegative) || l.totals != (transferTotals{}) {
		summary := fmt.Sprintf("%s %s (%s)", l.verb, text.Counted(l.totals.Files, "file"), text.FormatSize(l.totals.Bytes))
		if l.existed > 0 {
			summary += fmt.Sprintf(", of which the receiver had %s already", text.FormatCount(l.existed))
		}
		if l.totals.Failures > 0 {
			summary += "; " + text.Counted(l.totals.Failures, "failure")
		}
		notef("%s", summary)
	}
	return cmp.Or(l.report.Finish(l.totals, reportable(err)), err)
}
