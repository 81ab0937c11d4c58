package linesim

import (
	"bytes"
	"math"
	"math/bits"
	"math/rand/v2"
	"testing"
	"time"
)

var start = time.Unix(1e9, 0)

// millisecondBytes is the rate at which a byte takes one Tick.
const millisecondBytes = 10_000

func randomBytes(n int) []byte {
	p := make([]byte, n)
	rand.NewChaCha8([32]byte{}).Read(p)
	return p
}

// exchange sends from both ends as fast as their drivers allow, waking only when
// Next says so. It returns what came from each end, and when the line fell idle.
func exchange(l *Line, now time.Time, send [2][]byte) (got [2][]byte, idle time.Time) {
	buffer := make([]byte, 4096)
	for {
		for _, end := range []End{A, B} {
			send[end] = send[end][l.Write(now, end, send[end]):]
			got[end] = append(got[end], buffer[:l.Read(now, end.Other(), buffer)]...)
		}
		next, ok := l.Next(now)
		if !ok {
			return got, now
		}
		now = next
	}
}

func TestACleanLineRunsAtItsRateBothWays(t *testing.T) {
	data := randomBytes(11520)
	got, idle := exchange(New(Config{Delay: 50 * time.Millisecond}, start), start, [2][]byte{data, data})
	if !bytes.Equal(got[A], data) || !bytes.Equal(got[B], data) {
		t.Error("the bytes have changed")
	}
	if took := idle.Sub(start); took != 1050*time.Millisecond {
		t.Errorf("a second of bytes and the delay took %v", took)
	}
}

func TestTheDriverTakesOnlyWhatFits(t *testing.T) {
	l := New(Config{Baud: millisecondBytes, DriverBuffer: 100}, start)
	if n := l.Write(start, A, make([]byte, 500)); n != 100 {
		t.Errorf("an empty driver took %d bytes", n)
	}
	if room := l.Room(start.Add(30500*time.Microsecond), A); room != 30 {
		t.Errorf("after 30.5 bytes there is room for %d", room)
	}
	if half, all := l.WritableAt(A).Sub(start), l.DrainedAt(A).Sub(start); half != 50*Tick || all != 100*Tick {
		t.Errorf("it is half empty after %v, and empty after %v", half, all)
	}
}

func TestASlowModemDropsWhatOverrunsItsBuffer(t *testing.T) {
	// Two of three bytes stay behind, so the buffer is full after 3,072.
	for size, wantDropped := range map[int]int{3000: 0, 30000: 30000 - 10000 - 2048} {
		l := New(Config{AirBaud: 38400}, start)
		data := randomBytes(size)
		got, idle := exchange(l, start, [2][]byte{A: data})
		stats := l.Stats(idle, A)
		if math.Abs(float64(stats.Dropped-wantDropped)) > 1 || stats.Dropped+len(got[A]) != size || !bytes.HasPrefix(got[A], data[:3000]) {
			t.Errorf("of %d bytes, %d arrived: %+v", size, len(got[A]), stats)
		}
		if rate := float64(len(got[A])) / idle.Sub(start).Seconds(); math.Abs(rate-3840) > 10 {
			t.Errorf("the air carried %.0f bytes a second", rate)
		}
	}
}

// expectAbout allows five standard deviations.
func expectAbout(t *testing.T, what string, got int, want float64) {
	t.Helper()
	if math.Abs(float64(got)-want) > 5*math.Sqrt(want) {
		t.Errorf("%d %s; want about %.0f", got, what, want)
	}
}

func TestFaultsComeAtTheirRateInTheirDirection(t *testing.T) {
	const size = 4000 * PacketSize
	run := func(faults Faults, data []byte) ([]byte, Stats) {
		l := New(Config{Faults: [2]Faults{B: faults}}, start)
		got, idle := exchange(l, start, [2][]byte{data, data})
		if !bytes.Equal(got[A], data) {
			t.Errorf("%+v has harmed the other direction", faults)
		}
		return got[B], l.Stats(idle, B)
	}

	got, stats := run(Faults{FlippedBit: 1e-3}, make([]byte, size))
	flips := 0
	for _, b := range got {
		flips += bits.OnesCount8(b)
	}
	expectAbout(t, "flipped bits", flips, 8*size*1e-3)
	if len(got) != size || stats.Flipped != size-bytes.Count(got, []byte{0}) {
		t.Errorf("flips are counted as %+v", stats)
	}

	got, stats = run(Faults{LostByte: 0.01}, make([]byte, size))
	expectAbout(t, "lost bytes", size-len(got), size*0.01)
	if stats.Lost != size-len(got) {
		t.Errorf("%d bytes arrived: %+v", len(got), stats)
	}

	packet := randomBytes(PacketSize)
	got, _ = run(Faults{LostPacket: 0.1}, bytes.Repeat(packet, 4000))
	expectAbout(t, "lost packets", 4000-len(got)/PacketSize, 400)
	if !bytes.Equal(got, bytes.Repeat(packet, len(got)/PacketSize)) {
		t.Error("part of a packet was lost")
	}
}

func TestAPauseEndsAPacket(t *testing.T) {
	l := New(Config{AirBaud: 38400, Faults: BothWays(Faults{LostPacket: 0.5})}, start)
	now := start
	arrived := 0
	for range 1000 {
		got, idle := exchange(l, now, [2][]byte{A: make([]byte, 40)})
		if n := len(got[A]); n != 0 && n != 40 {
			t.Fatalf("%d bytes of a packet of 40 arrived", n)
		}
		arrived += len(got[A]) / 40
		now = idle.Add(Tick)
	}
	expectAbout(t, "packets", arrived, 500)
}

func TestTheSeedDecidesTheFaults(t *testing.T) {
	data := make([]byte, 20000)
	run := func(seed uint64) [2][]byte {
		got, _ := exchange(New(FrequentFlips.WithSeed(seed), start), start, [2][]byte{data, data})
		return got
	}
	first := run(1)
	if !bytes.Equal(first[A], run(1)[A]) {
		t.Error("one seed gave two results")
	}
	if bytes.Equal(first[A], run(2)[A]) || bytes.Equal(first[A], first[B]) {
		t.Error("two seeds, or two directions, had the same faults")
	}
}

func TestAnOutageLosesWhatIsSentDuringIt(t *testing.T) {
	l := New(Config{Baud: millisecondBytes, Delay: time.Second, Outages: []Outage{{100 * Tick, 50 * Tick}}}, start)
	l.Unplug(start, 10*Tick)
	data := randomBytes(200)
	got, idle := exchange(l, start, [2][]byte{data, data})
	for _, end := range []End{A, B} {
		if want := append(data[10:100:100], data[150:]...); !bytes.Equal(got[end], want) || l.Stats(idle, end).Unplugged != 60 {
			t.Errorf("%d bytes arrived: %+v", len(got[end]), l.Stats(idle, end))
		}
	}
}

func TestSendingAtOnceLosesBoth(t *testing.T) {
	data := randomBytes(100)
	for reply, overlap := range map[time.Duration]int{0: 100, 70 * Tick: 30, 99*Tick + Tick/2: 1, 100 * Tick: 0} {
		l := New(Config{Baud: millisecondBytes, HalfDuplex: true, Delay: time.Second}, start)
		l.Write(start, A, data)
		got, idle := exchange(l, start.Add(reply), [2][]byte{B: data})
		if !bytes.Equal(got[A], data[:100-overlap]) || !bytes.Equal(got[B], data[overlap:]) {
			t.Errorf("with a reply after %v, %d and %d bytes arrived", reply, len(got[A]), len(got[B]))
		}
		if a, b := l.Stats(idle, A), l.Stats(idle, B); a.Collided != overlap || b.Collided != overlap {
			t.Errorf("with a reply after %v, the counts are %+v and %+v", reply, a, b)
		}
	}
}

func TestEveryByteIsAccountedFor(t *testing.T) {
	for _, config := range Presets() {
		config.Outages = []Outage{{time.Second, time.Second}}
		l := New(config, start)
		got, idle := exchange(l, start, [2][]byte{randomBytes(50000), randomBytes(5000)})
		s := l.Stats(idle, A)
		if s.Sent != 50000 || s.Delivered != len(got[A]) || s.Delivered+s.Lost+s.Dropped+s.Collided+s.Unplugged != s.Sent {
			t.Errorf("%s: %d bytes arrived: %+v", config.Name, len(got[A]), s)
		}
		if most := config.Capacity() * idle.Sub(start).Seconds(); float64(s.Delivered) > most {
			t.Errorf("%s: %d bytes arrived, where %.0f fit", config.Name, s.Delivered, most)
		}
	}
}
