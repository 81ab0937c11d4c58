// Package eventlog writes a command's --report: one line of JSON for each
// event, and last a summary.
package eventlog

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"
)

// A Mode says when lines reach the file.
type Mode int

const (
	// Immediate writes each line before Add returns.
	Immediate Mode = iota

	// Batched gathers lines until Flush, for events that come by the million.
	Batched

	// Background writes from a goroutine, so that Add never waits for a reader.
	// If the reader falls more than maxBacklog behind, events are left out, and
	// the summary counts them as "unreported".
	Background
)

const (
	batchSize  = 4 << 10
	maxBacklog = 1 << 20

	// timeLayout is RFC 3339 with a fixed width, so that times sort as text.
	timeLayout = "2006-01-02T15:04:05.000Z"

	// Finish gives up on a Background log whose reader takes nothing for this long.
	patience = 2 * time.Second
)

// ErrUnread is what Finish returns if nobody reads a Background log.
var ErrUnread = errors.New("the report is incomplete, since nothing reads it")

// Options are a Log's settings.
type Options struct {
	Mode Mode

	// Timed ends each line with the field "time", which says when it was added, in UTC.
	Timed bool

	// OnError, if set, is called when a write has failed, once and with no lock held.
	OnError func()
}

// A Log is a report in the making. It is safe for concurrent use. A nil Log
// keeps nothing, and never fails.
type Log struct {
	file     io.WriteCloser
	opts     Options
	progress chan struct{} // signalled after each write

	// writing holds a value while lines go to the file. It is a channel because
	// the wait may be long, and testing/synctest cannot see one on a mutex.
	writing chan struct{}

	mu         sync.Mutex
	backlog    bytes.Buffer
	draining   bool // a goroutine is emptying the backlog
	finished   bool
	unreported int64
	err        error
}

// New returns a Log that writes to file. Finish closes the file.
func New(file io.WriteCloser, opts Options) *Log {
	return &Log{file: file, opts: opts, progress: make(chan struct{}, 1), writing: make(chan struct{}, 1)}
}

// Add writes a record, which must marshal to an object with an "event" field.
// After an error, or after Finish, it does nothing.
func (l *Log) Add(record any) {
	if l != nil && l.enqueue(marshal(record)) {
		l.Flush()
	}
}

// enqueue reports whether the caller should write the backlog now.
func (l *Log) enqueue(line []byte) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.finished || l.err != nil {
		return false
	}
	if l.opts.Mode == Background && l.backlog.Len() >= maxBacklog {
		l.unreported++
		return false
	}
	l.backlog.Write(bytes.TrimSuffix(line, []byte("}")))
	l.endLine()
	if l.opts.Mode == Background && !l.draining {
		l.draining = true
		go l.Flush()
	}
	return l.opts.Mode == Immediate || l.opts.Mode == Batched && l.backlog.Len() >= batchSize
}

// Flush writes all lines so far, and returns the Log's first error. It waits
// for the reader in every Mode.
func (l *Log) Flush() error {
	if l == nil {
		return nil
	}
	if l.writeBacklog() != nil && l.opts.OnError != nil {
		l.opts.OnError()
	}
	return l.Err()
}

func (l *Log) writeBacklog() error {
	l.writing <- struct{}{}
	defer func() { <-l.writing }()
	for lines := l.nextLines(); len(lines) > 0; lines = l.nextLines() {
		if _, err := l.file.Write(lines); err != nil {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.err = err
			l.backlog.Reset()
			return err
		}
		select {
		case l.progress <- struct{}{}:
		default:
		}
	}
	return nil
}

// nextLines takes a batch of whole lines, so that no message on the same pipe
// lands inside one.
func (l *Log) nextLines() []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	all := l.backlog.Bytes()
	if len(all) == 0 {
		l.draining = false
		return nil
	}
	last := bytes.LastIndexByte(all[:min(len(all), batchSize)], '\n')
	if last < 0 {
		last = bytes.IndexByte(all, '\n')
	}
	return bytes.Clone(l.backlog.Next(last + 1))
}

// Err returns the first error from writing.
func (l *Log) Err() error {
	if l == nil {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.err
}

// Finish writes the summary and closes the file. The summary holds the fields
// of totals, which is a struct, and "error" if the run ended in a failure. Only
// the first call has an effect.
func (l *Log) Finish(totals any, failure error) error {
	if l == nil || !l.enqueueSummary(totals, failure) {
		return l.Err()
	}
	done := make(chan error, 1)
	go func() {
		err := l.Flush()
		closeErr := l.file.Close()
		if err == nil {
			err = closeErr
		}
		done <- err
	}()
	for l.opts.Mode == Background {
		select {
		case err := <-done:
			return err
		case <-l.progress:
		case <-time.After(patience):
			return ErrUnread
		}
	}
	return <-done
}

func (l *Log) enqueueSummary(totals any, failure error) (first bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.finished {
		return false
	}
	l.finished = true
	if l.err != nil {
		return true
	}
	l.backlog.WriteString(`{"event":"summary"`)
	if object := marshal(totals); len(object) > len("{}") {
		fmt.Fprintf(&l.backlog, ",%s", object[1:len(object)-1])
	}
	if l.unreported > 0 {
		fmt.Fprintf(&l.backlog, `,"unreported":%d`, l.unreported)
	}
	if failure != nil {
		fmt.Fprintf(&l.backlog, `,"error":%s`, marshal(failure.Error()))
	}
	l.endLine()
	return true
}

// endLine closes the object at the end of the backlog.
func (l *Log) endLine() {
	if l.opts.Timed {
		fmt.Fprintf(&l.backlog, `,"time":"%s"`, time.Now().UTC().Format(timeLayout))
	}
	l.backlog.WriteString("}\n")
}

// marshal is for the command's own records, whose types always have a JSON form.
func marshal(value any) []byte {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return data
}
