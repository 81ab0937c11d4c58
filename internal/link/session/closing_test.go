package session

import (
	"errors"
	"testing"
	"time"
)

// cut makes the network lose everything from now on.
func (n *network) cut() {
	n.carry = func(int, []byte) (time.Time, bool) { return n.now, false }
}

func TestEachPhaseWaitsForAsLongAsItSays(t *testing.T) {
	finish := (*End).Finish
	fail := func(e *End) { e.Leave(errors.ErrUnsupported) }
	interrupt := func(e *End) { e.Interrupt(nil) }
	for name, c := range map[string]struct {
		calls []func(*End)
		phase Phase
		ticks int
	}{
		"finish":            {[]func(*End){finish}, Finishing, AbandonTicks},
		"fail":              {[]func(*End){fail}, Leaving, LeaveTicks},
		"finish, fail":      {[]func(*End){finish, fail}, Finishing, AbandonTicks},
		"finish, interrupt": {[]func(*End){finish, interrupt}, Leaving, LeaveTicks},
		"fail, finish":      {[]func(*End){fail, finish}, Leaving, LeaveTicks},
	} {
		n := newNetwork(t, Config{}, Config{})
		n.run(time.Second)
		e := n.ends[0]
		if e.MayClose(true) {
			t.Fatal("a running end may close")
		}
		before := e.Ticks()
		for _, call := range c.calls {
			call(e.End)
		}
		n.runUntil(time.Minute, func() bool { return e.MayClose(false) })
		if e.Phase() != c.phase || e.Ticks()-before != c.ticks {
			t.Errorf("%s: phase %d lasted %d ticks", name, e.Phase(), e.Ticks()-before)
		}
	}
}

func TestAnEndMayCloseAsSoonAsThePeerHasSeenItLeave(t *testing.T) {
	n := newNetwork(t, Config{}, Config{})
	n.run(time.Second)
	e := n.ends[0]
	e.Finish()
	if e.MayClose(true) {
		t.Error("it may close before it has told the peer")
	}
	if !n.runUntil(50*time.Millisecond, func() bool { return e.MayClose(true) }) || !n.ends[1].Peer().Leaving {
		t.Error("a round trip did not part them")
	}
}

func TestAFlushStallsOnlyWhenThePeerTakesNothing(t *testing.T) {
	n := newNetwork(t, Config{Rate: 1000}, Config{})
	e := n.ends[0]
	n.input[0] = make([]byte, 100_000)
	e.Flush()
	if n.runUntil(30*time.Second, e.FlushHasStalled) {
		t.Fatal("a slow line counts as stalled")
	}
	n.cut()
	begin := n.now
	n.runUntil(time.Minute, e.FlushHasStalled)
	if took := n.now.Sub(begin); (took - AbandonTicks*e.Tick()).Abs() > time.Second {
		t.Errorf("it stalled %v after the cut", took)
	}
}
