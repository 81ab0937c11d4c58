package tunnel

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// FuzzHandshake lets the input play whoever controls the wire, and restart the
// ends. Nothing may come out but the peer's lines, once each, and traffic must
// resume when the wire is left alone.
//
// Goroutines make its coverage vary, so fuzz it with -fuzzminimizetime 1x.
func FuzzHandshake(f *testing.F) {
	f.Add(true, []byte{})
	f.Add(false, []byte("\x00\x30\x01\x00\x81\x00\x00\x10\x02\x00\x00\x30\x04\x01\x84\x02\x05\x03\x00\x10"))
	f.Add(true, []byte("\x03\x01\x00\x40\x82\x00\x03\x00\x00\x01\x04\x00\x84\x01\x06\x09\x87\x05abcde"))
	f.Add(true, []byte("\x00\x10\x83\x01\x00\xff\x00\xff\x01\x00\x83\x02\x02\x00\x00\x20\x85\x04"))
	f.Fuzz(func(t *testing.T, udp bool, script []byte) {
		synctest.Test(t, func(t *testing.T) {
			w := fakeSerial(115200)
			if udp {
				w = fakeUDP()
			}
			playScript(t, w, script[:min(len(script), 200)])
		})
	})
}

func playScript(t *testing.T, w *fakeWire, script []byte) {
	var runs [2][]*end
	var ends [2]*end
	launch := func(side int) {
		ends[side] = start(t, Config{Wire: w.plug(side)})
		runs[side] = append(runs[side], ends[side])
	}
	launch(0)
	launch(1)

	var said [2][]string
	for len(script) >= 2 {
		op, side, n := script[0]&7, int(script[0]>>7), int(script[1])
		script = script[2:]
		var recorded []byte
		if log := slices.Concat(w.sentBy(0), w.sentBy(1)); len(log) > 0 {
			recorded = slices.Clone(log[n%len(log)].data)
		}
		switch op {
		case 0:
			time.Sleep(time.Duration(n) * 10 * time.Millisecond)
		case 1:
			line := fmt.Sprintf("%d:%d\n", side, len(said[side]))
			said[side] = append(said[side], line)
			ends[side].say(line)
		case 2:
			ends[side].kill(w, side)
			launch(side)
		case 3:
			w.tamper(side, []tamper{nil, dropAll, func(p []byte) [][]byte { return [][]byte{p, p} }}[n%3])
		case 4:
			w.inject(side, recorded, fakeAddress(w.ports))
		case 5:
			w.inject(side, recorded, stranger)
		case 6:
			if len(recorded) > 0 {
				recorded[n%len(recorded)] ^= 1
			}
			w.inject(side, recorded, fakeAddress(w.ports))
		case 7:
			n = min(n, len(script))
			w.inject(side, script[:n], stranger)
			script = script[n:]
		}
		synctest.Wait()
	}

	w.tamper(0, nil)
	w.tamper(1, nil)
	ends[0].chatter("again\n")
	ends[1].chatter("again\n")
	ends[0].within(resumeWithin, "traffic", func() bool {
		return strings.Contains(ends[0].got(), "again") && strings.Contains(ends[1].got(), "again")
	})
	for side := range runs {
		due := said[1-side]
		for _, e := range runs[side] {
			for line := range strings.Lines(strings.ReplaceAll(e.got(), "again\n", "")) {
				i := slices.Index(due, line)
				if i < 0 {
					t.Fatalf("side %d gave out %q, which was not sent, or came out before", side, line)
				}
				due = slices.Delete(due, i, i+1)
			}
		}
	}
}
