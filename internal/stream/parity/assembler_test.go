package parity_test

import (
	"errors"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
)

// start sends a stream under the small settings, to a receiver that has been told them.
func start(t *testing.T, length int) ([]sentGroup, *receiver) {
	s := send(t, small, length)
	r := s.newReceiver(0)
	r.take(s.settingsFrame())
	if r.Settings() != small {
		t.Fatalf("the settings are %+v", r.Settings())
	}
	return s.groups, r
}

func TestUndamagedFramesComeOutAtOnce(t *testing.T) {
	groups, r := start(t, 2500)
	for _, g := range groups {
		for _, f := range g.frames() {
			if r.take(f) != 1 || r.Waits() {
				t.Fatalf("%+v was not new, or is held back", f.Header)
			}
			r.expect(f.Next().Offset, nil, nil)
		}
	}
	if r.Spare() != 4 {
		t.Errorf("Spare is %d, want 4", r.Spare())
	}
}

func TestAGapIsRebuiltByTheFirstParityThatSuffices(t *testing.T) {
	groups, r := start(t, 2500)
	g := groups[0]
	r.take(g.data[0])
	r.take(g.data[3:]...)
	r.take(g.parity[2], g.parity[2])
	r.expect(64, nil, nil)
	if !r.Waits() || r.ParityIsOver() {
		t.Errorf("Waits is %v, and ParityIsOver is %v", r.Waits(), r.ParityIsOver())
	}
	r.take(g.parity[3])
	r.expect(1024, nil, only(64, 192))
	if r.Waits() || !r.ParityIsOver() || r.Spare() != 0 {
		t.Errorf("Waits is %v, ParityIsOver is %v, and Spare is %d", r.Waits(), r.ParityIsOver(), r.Spare())
	}
	if r.take(g.data[1]) != 0 {
		t.Error("a frame that was rebuilt still counts as new")
	}
}

func TestALateFrameFillsItsGap(t *testing.T) {
	groups, r := start(t, 2500)
	data := groups[0].data
	r.take(data[0], data[2])
	r.expect(64, nil, nil)
	if r.take(data[1], data[1]) != 1 {
		t.Error("a late frame must be new exactly once")
	}
	r.expect(192, nil, only(64, 128))
}

func TestALateFrameCanMakeTheParityEnough(t *testing.T) {
	groups, r := start(t, 2500)
	g := groups[0]
	r.take(g.frames()[5:]...)
	r.expect(0, nil, nil)
	if r.Spare() != -1 {
		t.Errorf("Spare is %d, want -1", r.Spare())
	}
	r.take(g.data[2])
	r.expect(1024, nil, only(0, 320))
}

func TestAFrameOfALaterGroupEndsTheWait(t *testing.T) {
	for name, next := range map[string]func(sentGroup) sentFrame{
		"its first frame": func(g sentGroup) sentFrame { return g.data[0] },
		"a later frame":   func(g sentGroup) sentFrame { return g.data[5] },
		"its parity":      func(g sentGroup) sentFrame { return g.parity[0] },
	} {
		t.Run(name, func(t *testing.T) {
			groups, r := start(t, 2500)
			r.take(groups[0].data[1:]...)
			r.take(next(groups[1]))
			if r.Offset() < 1024 || r.Spare() >= 0 {
				t.Errorf("Offset is %d, and Spare is %d", r.Offset(), r.Spare())
			}
			if fresh := r.take(groups[0].frames()...); fresh != 0 {
				t.Errorf("%d frames of the closed group were taken", fresh)
			}
			r.expect(r.Offset(), only(0, 64), nil)
		})
	}
}

func TestGiveUpCoversOnlyWhatIsMissingSoFar(t *testing.T) {
	groups, r := start(t, 2500)
	g := groups[0]
	r.take(g.data[0], g.data[2])
	r.giveUp()
	r.expect(192, only(64, 128), nil)
	r.take(g.data[4:]...)
	r.expect(192, only(64, 128), nil)
	// The rebuild brings back both frames, but the first has been reported as lost.
	r.take(g.parity...)
	r.expect(1024, only(64, 128), only(192, 256))
	if r.Spare() >= 0 {
		t.Errorf("Spare is %d after a loss", r.Spare())
	}
}

func TestTheFinalFrameOrTheLastParityTellsTheEnd(t *testing.T) {
	for name, end := range map[string]func(*sender) sentFrame{
		"final frame": (*sender).finalFrame,
		"last parity": func(s *sender) sentFrame { return s.groups[0].parity[0] },
	} {
		t.Run(name, func(t *testing.T) {
			groups, r := start(t, 300)
			r.take(groups[0].data[:2]...)
			if r.Ended() || r.Waits() {
				t.Error("nothing has told of more plaintext, or of the end")
			}
			r.take(end(r.sender))
			if !r.Ended() || !r.Waits() {
				t.Error("the end is known, and what lies before it is missing")
			}
			if r.take(newFrame(300, 0, []byte("past the end"))) != 0 {
				t.Error("data past the end was taken")
			}
			r.giveUp()
			r.expect(300, only(128, 300), nil)
		})
	}
}

func TestAShortStreamComesBackFromAnyOneParityFrame(t *testing.T) {
	for _, length := range []int{0, 1, 64} {
		s := send(t, small, length)
		for _, f := range s.groups[0].parity {
			r := s.newReceiver(0)
			r.take(f)
			if r.Offset() != uint64(length) || r.lost != nil || !r.Ended() || r.Spare() != 0 {
				t.Errorf("%d bytes: Offset is %d, Ended is %v, Spare is %d, and %v is lost", length, r.Offset(), r.Ended(), r.Spare(), r.lost)
			}
		}
	}
}

func TestMemoryFollowsTheSpanAndNotTheStream(t *testing.T) {
	for _, latency := range []time.Duration{0, time.Second} {
		settings := parity.Settings{Share: 1000, Span: 256 << 10, Shard: 4096, Latency: latency}
		s := send(t, settings, 16*settings.Span)
		for name, damage := range map[string]func(sentGroup) []sentFrame{
			"repaired":       func(g sentGroup) []sentFrame { return g.frames()[3:] },
			"with no parity": func(g sentGroup) []sentFrame { return g.data[3:] },
		} {
			r := s.newReceiver(0)
			r.take(s.settingsFrame())
			for _, g := range s.groups {
				r.take(damage(g)...)
				if held := r.Held(); held < settings.Span || held > 3*settings.Span {
					t.Fatalf("%s, at latency %v: %d bytes are held after the group %v", name, latency, held, g.Range)
				}
			}
		}
	}
}

func TestAHugeGapCostsNoMemory(t *testing.T) {
	const far = 1 << 60
	a := parity.NewAssembler(0)
	f := newFrame(far, parity.GroupStart, []byte("far"))
	if _, err := a.Add(f.Header, f.payload); err != nil {
		t.Fatal(err)
	}
	lost, _ := a.Next()
	data, _ := a.Next()
	if lost.Len() != far || lost.Data != nil || string(data.Data) != "far" || a.Held() > 1<<20 {
		t.Errorf("got %+v and %+v, with %d bytes held", lost, data, a.Held())
	}
}

func TestFramesThatContradictTheStreamAreRefused(t *testing.T) {
	control := func(payload []byte) sentFrame { return newFrame(0, frame.Control, payload) }
	settings, other := control(small.Append(nil)), small
	other.Share++
	first := description{2, 1, 1024, 64, 4, 0, 0}
	for _, c := range []struct {
		name    string
		before  sentFrame
		refused sentFrame
		want    error
	}{
		{"settings that change", settings, control(other.Append(nil)), parity.ErrInvalid},
		{"invalid settings", first.at(1024), control(parity.Settings{}.Append(nil)), parity.ErrInvalid},
		{"invalid parity", settings, first.at(1000), parity.ErrInvalid},
		{"a group longer than the span", settings, description{2, 1, 1025, 64, 4, 0, 0}.at(1025), parity.ErrInvalid},
		{"groups that overlap", first.at(1024), first.at(2000), parity.ErrInvalid},
		{"a group described in two ways", first.at(1024), description{2, 1, 1024, 64, 5, 1, 0}.at(1024), parity.ErrInvalid},
		{"a group past the end", newFrame(1000, frame.Final, nil), first.at(1024), parity.ErrInvalid},
		{"a last group before known data", newFrame(1024, 0, []byte{1}), description{3, 1, 1024, 64, 4, 0, 0}.at(1024), parity.ErrInvalid},
		{"an empty control frame", settings, control(nil), parity.ErrUnknown},
		{"a later version's kind", settings, control([]byte{200}), parity.ErrUnknown},
		{"a later version's code", settings, description{2, 9, 1024, 64, 4, 0, 0}.at(1024), parity.ErrUnknown},
	} {
		a := parity.NewAssembler(0)
		if _, err := a.Add(c.before.Header, c.before.payload); err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		settingsBefore, endedBefore := a.Settings(), a.Ended()
		if fresh, err := a.Add(c.refused.Header, c.refused.payload); fresh || !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, %v; want %v", c.name, fresh, err, c.want)
		}
		if a.Settings() != settingsBefore || a.Ended() != endedBefore {
			t.Errorf("%s: the refused frame has changed the settings or the end", c.name)
		}
	}
}
