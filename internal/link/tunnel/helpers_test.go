package tunnel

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

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// patience bounds a wait that has no promised time.
const patience = 30 * time.Second

var testKey = keys.Must(keys.Generate(keys.AESGCM, 8))

// feedbackKey is for a bare link, and for the other frame codec.
var feedbackKey = keys.Must(keys.Generate(keys.AES, 8))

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
	piped  bool      // stdin is a pipe, and no terminal
	link   *tunnel
	cancel func()
	done   chan struct{}
	stats  session.Stats
	err    error

	mu     sync.Mutex
	output []byte
	events []session.Event
	gate   chan struct{} // if set, output waits until it is closed
}

// start runs an end whose standard input is a terminal.
func start(t testing.TB, config Config) *end { return startAs(t, config, session.NewRunID()) }

func startAs(t testing.TB, config Config, run session.RunID) *end {
	e := &end{stdin: newKeyboard()}
	e.start(t, config, e.stdin, false, run)
	return e
}

// startPiped runs an end whose standard input is an open pipe.
func startPiped(t testing.TB, config Config) *end {
	e := &end{stdin: newKeyboard(), piped: true}
	e.start(t, config, e.stdin, false, session.NewRunID())
	return e
}

// A terminalPort is standard input and output on a terminal.
type terminalPort struct{ endpoint.Port }

func (p terminalPort) Traits() endpoint.Traits {
	traits := p.Port.Traits()
	traits.Terminal = true
	return traits
}

// newHello returns the first hello of a new run.
func newHello() []byte {
	e := keys.Must(session.New(session.Config{Key: testKey, Run: session.NewRunID()}, time.Now()))
	hello, _, _ := e.Send(e.OpenPath(0), nil)
	return hello
}

// startWith runs an end as "< file" does, or with no file as "< /dev/null".
func startWith(t testing.TB, config Config, file []byte) *end {
	e := &end{}
	e.start(t, config, bytes.NewReader(file), file != nil, session.NewRunID())
	return e
}

func (e *end) start(t testing.TB, config Config, stdin io.Reader, isFile bool, run session.RunID) {
	if config.Bare {
		config.Key = cmp.Or(config.Key, feedbackKey)
	}
	config.Key = cmp.Or(config.Key, testKey)
	if config.OnEvent == nil {
		config.OnEvent = e.note
	}
	if config.Plain == nil {
		config.Plain = endpoint.Streams(stdin, e, isFile)
		if e.stdin != nil && !e.piped {
			config.Plain = terminalPort{config.Plain}
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	e.t = t
	e.link = keys.Must(newTunnel(config, run))
	e.cancel = cancel
	e.done = make(chan struct{})
	wait := e.link.start(ctx)
	go func() {
		defer close(e.done)
		defer config.Wire.Close()
		defer config.Plain.Close()
		e.stats, e.err = wait()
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
func startPair(t testing.TB, w *fakeWire) (a, b *end) { return startPairWith(t, w, Config{}) }

// noResend is the Config of an end that reports losses, and carries on.
var noResend = Config{Resend: session.ResendOff}

func startPairWith(t testing.TB, w *fakeWire, config Config) (a, b *end) {
	config.Wire = w.plug(0)
	a = start(t, config)
	config.Wire = w.plug(1)
	b = start(t, config)
	a.await(session.PeerUp, patience)
	b.await(session.PeerUp, patience)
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

func (e *end) note(event session.Event) {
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
func (e *end) seen(kinds ...session.EventKind) []session.Event {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(e.events), func(event session.Event) bool {
		return len(kinds) > 0 && !slices.Contains(kinds, event.Kind)
	})
}

func (e *end) seenUntimed() []session.Event {
	events := e.seen()
	for i := range events {
		events[i].Time = time.Time{}
	}
	return events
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
	deadline := time.Now().Add(limit)
	for !happened() {
		if time.Now().After(deadline) {
			events := e.seen()
			e.t.Fatalf("no %s within %v; the last events: %+v", what, limit, events[max(0, len(events)-8):])
		}
		time.Sleep(5 * time.Millisecond)
	}
}

func (e *end) await(kind session.EventKind, limit time.Duration) session.Event {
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

func (e *end) expectNo(kinds ...session.EventKind) {
	e.t.Helper()
	if events := e.seen(kinds...); len(events) > 0 {
		e.t.Fatalf("unexpected events: %+v", events)
	}
}

func (e *end) hasQueued() (queued bool) {
	e.link.Locked(func() { queued = e.link.End.HasOutput() })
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
func (e *end) finish(limit time.Duration) session.Stats {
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

func (e *end) interrupt() session.Stats {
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
	for _, lost := range e.seen(session.Lost) {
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
