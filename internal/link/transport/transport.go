// Package transport runs the link's protocol on real connections, by the real clock.
// Package link and package tunnel are both built on it.
//
// One mutex guards the session.End, and whatever state its user keeps beside it. A
// goroutine waits for a condition with Wait, and lets go of the mutex for all I/O.
// Events reach their handler from a goroutine of their own.
package transport

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/sssc/sssc/internal/link/session"
)

// maxPendingEvents bounds the events that wait for a slow handler. Later ones are
// left out, but still count in the totals.
const maxPendingEvents = 8192

// A Transport is a session.End with its timer, and the goroutines of its wire.
type Transport struct {
	// End is for use between Lock and Unlock.
	End *session.End

	mu      sync.Mutex
	react   func()
	changes int // the End's, when react last ran
	waiters []*waiter
	spare   []*waiter
	timer   *time.Timer
	timerAt time.Time
	conns   []*wireConn

	events        []session.Event
	eventsHandled chan struct{}
	goroutines    sync.WaitGroup
}

type waiter struct {
	ready func() bool
	wake  chan struct{}
}

// New returns a Transport that does nothing until Start.
func New(config session.Config) (*Transport, error) {
	end, err := session.New(config, time.Now())
	if err != nil {
		return nil, err
	}
	return &Transport{End: end, eventsHandled: make(chan struct{})}, nil
}

// Start starts the clock.
//
// react is the user's part of the state machine. It runs with the mutex held, after
// each of the End's Changes and before anything more is sent, and must not block.
// onEvent runs without the mutex, for one event at a time. It may take its time.
func (t *Transport) Start(react func(), onEvent func(session.Event)) {
	t.mu.Lock()
	defer t.Unlock()
	t.react = react
	t.timerAt = t.End.Deadline()
	t.timer = time.AfterFunc(time.Until(t.timerAt), t.onTimer)
	go t.handleEvents(onEvent)
}

// Lock takes the mutex, and brings the End up to the present.
func (t *Transport) Lock() {
	t.mu.Lock()
	t.End.Advance(time.Now())
	t.settle()
}

// Unlock wakes each goroutine whose condition has come true, and lets go of the mutex.
func (t *Transport) Unlock() {
	t.settle()
	t.events = t.End.TakeEvents(t.events)
	t.events = t.events[:min(len(t.events), maxPendingEvents)]
	t.closeFinishedConns()
	t.waiters = slices.DeleteFunc(t.waiters, func(w *waiter) bool {
		ready := w.ready()
		if ready {
			w.wake <- struct{}{}
		}
		return ready
	})
	t.setTimer()
	t.mu.Unlock()
}

// settle runs react until it has seen every change of the End, including those that
// react itself has made.
func (t *Transport) settle() {
	for t.changes != t.End.Changes() {
		t.changes = t.End.Changes()
		t.react()
	}
}

// Wait lets go of the mutex until ready is true. Any goroutine may call ready, with
// the mutex held, so it must be quick and change nothing.
func (t *Transport) Wait(ready func() bool) {
	t.settle()
	for !ready() {
		w := t.newWaiter(ready)
		t.waiters = append(t.waiters, w)
		t.Unlock()
		<-w.wake
		t.Lock()
		w.ready = nil
		t.spare = append(t.spare, w)
	}
}

func (t *Transport) newWaiter(ready func() bool) *waiter {
	n := len(t.spare)
	if n == 0 {
		return &waiter{ready, make(chan struct{}, 1)}
	}
	w := t.spare[n-1]
	t.spare = t.spare[:n-1]
	w.ready = ready
	return w
}

// Locked takes the mutex for f.
func (t *Transport) Locked(f func()) {
	t.Lock()
	defer t.Unlock()
	f()
}

// Unlocked lets go of the mutex for f.
func (t *Transport) Unlocked(f func()) {
	t.Unlock()
	defer t.Lock()
	f()
}

// setTimer makes the timer fire by the End's deadline. It never postpones the timer,
// since one needless firing costs less than a reset for each frame.
func (t *Transport) setTimer() {
	if t.End.Closed() {
		t.timer.Stop()
		return
	}
	deadline := t.End.Deadline()
	if t.timerAt.IsZero() || deadline.Before(t.timerAt) {
		t.timerAt = deadline
		t.timer.Reset(time.Until(deadline))
	}
}

func (t *Transport) onTimer() { t.Locked(func() { t.timerAt = time.Time{} }) }

func (t *Transport) handleEvents(onEvent func(session.Event)) {
	defer close(t.eventsHandled)
	var batch []session.Event
	for closed := false; !closed; {
		t.Locked(func() {
			t.Wait(func() bool { return len(t.events) > 0 || t.End.Closed() })
			closed = t.End.Closed()
			batch, t.events = t.End.TakeEvents(t.events), batch[:0]
		})
		for _, e := range batch {
			if onEvent != nil {
				onEvent(e)
			}
		}
	}
}

// Go runs f on a goroutine that Finish waits for.
func (t *Transport) Go(f func()) { t.goroutines.Go(f) }

// Finish is called after the End's Close. It waits for the goroutines, but only for one
// tick, since one of them may be stuck in a write that nothing interrupts. Then it waits
// until the last event has been handled, or until one tick after ctx is done.
func (t *Transport) Finish(ctx context.Context) {
	ended := make(chan struct{})
	go func() {
		t.goroutines.Wait()
		close(ended)
	}()
	awaitBriefly(ended)
	select {
	case <-t.eventsHandled:
	case <-ctx.Done():
		awaitBriefly(t.eventsHandled)
	}
}

func awaitBriefly(done <-chan struct{}) {
	timer := time.NewTimer(session.MinTick)
	defer timer.Stop()
	select {
	case <-done:
	case <-timer.C:
	}
}
