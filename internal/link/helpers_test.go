package link

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc/internal/endpoint"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/streamtest"
)

// patience bounds a wait that has no promised time.
const patience = 30 * time.Second

var testKey = keys.Must(keys.Generate(keys.AES, 8))

func randomBytes(t testing.TB, n int) []byte { return streamtest.Bytes(streamtest.Rand(t), n) }

// simulate runs a subtest on a fake clock. It fails if a goroutine is left over.
func simulate(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

func onEachFakeWire(t *testing.T, test func(*testing.T, *fakeWire)) {
	for name, newWire := range fakeWires {
		simulate(t, name, func(t *testing.T) { test(t, newWire()) })
	}
}

// An end is a running link, with all that it has given out.
type end struct {
	t      testing.TB
	stdin  *keyboard // unless the end has a file
	link   *link
	cancel func()
	done   chan struct{}
	stats  Stats
	err    error

	mu     sync.Mutex
	output []byte
	events []Event
	gate   chan struct{} // if set, output waits until it is closed
}

// start runs an end whose standard input stays open.
func start(t testing.TB, config Config) *end { return startAs(t, config, newRunID()) }

func startAs(t testing.TB, config Config, run runID) *end {
	e := &end{stdin: &keyboard{typed: make(chan []byte), closed: make(chan struct{})}}
	e.start(t, config, e.stdin, false, run)
	return e
}

// startWith runs an end as "< file" does, or with no file as "< /dev/null".
func startWith(t testing.TB, config Config, file []byte) *end {
	e := &end{}
	e.start(t, config, bytes.NewReader(file), file != nil, newRunID())
	return e
}

func (e *end) start(t testing.TB, config Config, stdin io.Reader, isFile bool, run runID) {
	config.Key, config.OnEvent = cmp.Or(config.Key, testKey), e.note
	if config.Plain == nil {
		config.Plain = endpoint.Streams(stdin, e, isFile)
	}
	ctx, cancel := context.WithCancel(context.Background())
	e.t, e.link, e.cancel, e.done = t, newLink(config, run), cancel, make(chan struct{})
	go func() {
		defer close(e.done)
		defer config.Wire.Close()
		defer config.Plain.Close()
		e.stats, e.err = e.link.run(ctx)
	}()
	t.Cleanup(func() {
		cancel()
		<-e.done
		if e.stdin != nil {
			e.stdin.Close()
		}
	})
}

// startPair returns two ends that are up.
func startPair(t testing.TB, w *fakeWire) (a, b *end) {
	a, b = start(t, Config{Wire: w.plug(0)}), start(t, Config{Wire: w.plug(1)})
	a.await(PeerUp, patience)
	b.await(PeerUp, patience)
	return a, b
}

// kill ends an end on a fakeWire without a goodbye.
func (e *end) kill(w *fakeWire, side int) {
	w.unplug(side)
	e.cancel()
}

func (e *end) Write(p []byte) (int, error) {
	e.mu.Lock()
	gate := e.gate
	e.mu.Unlock()
	if gate != nil {
		<-gate
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.output = append(e.output, p...)
	return len(p), nil
}

func (e *end) blockOutput() (release func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	gate := make(chan struct{})
	e.gate = gate
	return sync.OnceFunc(func() { close(gate) })
}

func (e *end) note(event Event) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.events = append(e.events, event)
}

func (e *end) got() string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return string(e.output)
}

// seen returns the events of some kinds, or all.
func (e *end) seen(kinds ...EventKind) []Event {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(e.events), func(event Event) bool {
		return len(kinds) > 0 && !slices.Contains(kinds, event.Kind)
	})
}

// say offers input, and does not wait until it is read.
func (e *end) say(text string) { go e.stdin.Write([]byte(text)) }

// chatter says a line every 50 ms.
func (e *end) chatter(line string) {
	go func() {
		for {
			if _, err := e.stdin.Write([]byte(line)); err != nil {
				return
			}
			select {
			case <-e.done:
				return
			case <-time.After(50 * time.Millisecond):
			}
		}
	}()
}

func (e *end) within(limit time.Duration, what string, happened func() bool) {
	e.t.Helper()
	for deadline := time.Now().Add(limit); !happened(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			events := e.seen()
			e.t.Fatalf("no %s within %v; the last events: %+v", what, limit, events[max(0, len(events)-8):])
		}
	}
}

func (e *end) await(kind EventKind, limit time.Duration) Event {
	e.t.Helper()
	e.within(limit, string(kind), func() bool { return len(e.seen(kind)) > 0 })
	return e.seen(kind)[0]
}

func (e *end) hear(text string, limit time.Duration) {
	e.t.Helper()
	e.within(limit, "output "+text, func() bool { return strings.Contains(e.got(), text) })
}

func (e *end) expectOutput(want string) {
	e.t.Helper()
	if got := e.got(); got != want {
		e.t.Fatalf("the output is %d bytes, %.40q; want %d, %.40q", len(got), got, len(want), want)
	}
}

func (e *end) expectNo(kinds ...EventKind) {
	e.t.Helper()
	if events := e.seen(kinds...); len(events) > 0 {
		e.t.Fatalf("unexpected events: %+v", events)
	}
}

func (e *end) hasQueued() (queued bool) {
	e.link.locked(func() { queued = !e.link.queue.empty() })
	return queued
}

func (e *end) running() bool {
	select {
	case <-e.done:
		return false
	default:
		return true
	}
}

// finish waits until the end has ended by itself.
func (e *end) finish(limit time.Duration) Stats {
	e.t.Helper()
	select {
	case <-e.done:
	case <-time.After(limit):
		e.within(0, "exit", func() bool { return false })
	}
	if e.err != nil {
		e.t.Fatal(e.err)
	}
	return e.stats
}

func (e *end) interrupt() Stats {
	e.t.Helper()
	e.cancel()
	return e.finish(patience)
}

// expectAccount checks that the output is the input without the ranges that
// were reported lost.
func (e *end) expectAccount(input []byte) {
	e.t.Helper()
	var want []byte
	var at int64
	for _, lost := range e.seen(Lost) {
		want, at = append(want, input[at:lost.Offset]...), lost.Offset+lost.Length
	}
	e.expectOutput(string(append(want, input[at:]...)))
	if s := e.stats; s.Verified != int64(len(e.got())) || s.Verified+s.Lost != int64(len(input)) {
		e.t.Fatalf("the totals %+v do not account for %d bytes", s, len(input))
	}
}

// transfer sends a file from side 0 to side 1, and checks the account of it.
func transfer(t testing.TB, w *fakeWire, config Config, file []byte) (sender, receiver *end) {
	t.Helper()
	config.Wire = w.plug(0)
	sender = startWith(t, config, file)
	config.Wire = w.plug(1)
	receiver = startWith(t, config, nil)
	sender.finish(time.Hour)
	receiver.finish(patience)
	receiver.expectAccount(file)
	return sender, receiver
}

// converse checks that each of two ends hears the other.
func converse(a, b *end, text string, limit time.Duration) {
	a.t.Helper()
	a.say(text + " from a\n")
	b.say(text + " from b\n")
	a.within(limit, "exchange of "+text, func() bool {
		return strings.Contains(a.got(), text+" from b\n") && strings.Contains(b.got(), text+" from a\n")
	})
}
