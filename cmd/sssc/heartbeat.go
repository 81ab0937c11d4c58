package main

// decrypt --heartbeat: telling a dead sender from a quiet one.

import (
	"sync"
	"time"

	"github.com/sssc/sssc"
)

const (
	// missedBeats is how many heartbeats may be lost in a row before the sender counts as silent.
	missedBeats = 3

	// silenceCheckPeriod bounds how late a change is noticed.
	silenceCheckPeriod = 100 * time.Millisecond
)

// A senderWatch notices when the frames of a live stream stop, and when they come back.
// It is safe for concurrent use, and a nil one does nothing.
type senderWatch struct {
	limit    time.Duration
	onChange func(isSilent bool)
	began    time.Time
	stopped  chan struct{}

	mu       sync.Mutex
	reader   *sssc.Reader // nil until the form of the stream is known
	isSilent bool
}

// watchSender returns nil if there is no heartbeat. Otherwise call stop in the end.
func watchSender(heartbeat time.Duration, onChange func(isSilent bool)) *senderWatch {
	if heartbeat == 0 {
		return nil
	}
	w := &senderWatch{limit: missedBeats * heartbeat, onChange: onChange, began: time.Now(), stopped: make(chan struct{})}
	go func() {
		ticker := time.NewTicker(silenceCheckPeriod)
		defer ticker.Stop()
		for {
			select {
			case <-w.stopped:
				return
			case <-ticker.C:
				w.check()
			}
		}
	}()
	return w
}

// follow takes the Reader, which is made only once the form of the stream is known.
func (w *senderWatch) follow(r *sssc.Reader) {
	if w == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.reader = r
}

// check reports a change now. Called before each other event, it keeps the sender's
// return ahead of the losses that its first frame reveals.
func (w *senderWatch) check() {
	if w == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	select {
	case <-w.stopped:
		return
	default:
	}
	isSilent := w.silence() >= w.limit
	if isSilent != w.isSilent {
		w.isSilent = isSilent
		w.onChange(isSilent)
	}
}

// silence counts from the start of the watch until a frame has verified. That there is a
// Reader does not show that one has: an envelope for someone else is enough to make it.
func (w *senderWatch) silence() time.Duration {
	if w.reader != nil {
		wait, hasHeard := w.reader.Silence()
		if hasHeard {
			return wait
		}
	}
	return time.Since(w.began)
}

// stop ends the watch. There is no call of onChange after it.
func (w *senderWatch) stop() {
	if w == nil {
		return
	}
	w.check()
	w.mu.Lock()
	defer w.mu.Unlock()
	close(w.stopped)
}

// A senderRecord is a line of the report.
type senderRecord struct {
	Event string `json:"event"`
}

// tellOfSender is not throttled: a silence begins at most once in three heartbeats, and
// the last change must not be left out. It may run beside the log's other methods.
func (l *damageLog) tellOfSender(isSilent bool) {
	if isSilent {
		l.report.Add(senderRecord{"sender-silent"})
		notef("the sender has gone silent: no frame for %v", missedBeats*l.heartbeat)
		return
	}
	l.report.Add(senderRecord{"sender-back"})
	notef("the sender is back")
}
