package linesim

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"
)

// A Line is the model of a line. Time is an argument, and must never go back.
// It is for one goroutine at a time.
type Line struct {
	config     Config
	start      time.Time
	directions [2]direction // by the End that sends
}

// Stats count the bytes of one direction. A byte's fate is counted at the time
// when it arrives, or would have.
type Stats struct {
	Sent      int // taken by the driver, and so put on the wire
	Delivered int // with those that were Flipped
	Flipped   int // delivered with a wrong bit
	Lost      int // by a fault, alone or with their packet
	Dropped   int // by a modem whose buffer was full
	Collided  int
	Unplugged int // sent during an outage
}

// A direction is the way from one end to the other. Times count from the start.
type direction struct {
	faults Faults
	random *rand.Rand

	portFree, airFree time.Duration // when each has sent all that it has been given
	packetRoom        int
	packetLost        bool

	underWay []transit // in order of time
	arrived  []byte
	stats    Stats
}

// A transit is one byte on its way. A dropped byte takes no time in the air.
type transit struct {
	airStart, airEnd                 time.Duration
	value                            byte
	dropped, lost, collided, flipped bool
}

// New returns an idle line. Its Outages count from start.
func New(config Config, start time.Time) *Line {
	config.DriverBuffer = cmp.Or(config.DriverBuffer, defaultDriverBuffer)
	config.ModemBuffer = cmp.Or(config.ModemBuffer, defaultModemBuffer)
	config.Outages = slices.Clone(config.Outages)
	l := &Line{config: config, start: start}
	for end := range l.directions {
		l.directions[end].faults = config.Faults[end]
		l.directions[end].random = rand.New(rand.NewPCG(config.Seed, uint64(end)))
	}
	return l
}

// Room returns how many bytes the driver at an end would take now.
func (l *Line) Room(now time.Time, from End) int {
	return l.config.DriverBuffer - bytesIn(l.DrainedAt(from).Sub(now), l.config.ByteTime())
}

// bytesIn returns how many bytes have yet to finish, if the last does after wait.
func bytesIn(wait, byteTime time.Duration) int {
	return int((max(wait, 0) + byteTime - 1) / byteTime)
}

// DrainedAt returns when all that an end has written has left its port.
func (l *Line) DrainedAt(from End) time.Time { return l.start.Add(l.directions[from].portFree) }

// WritableAt returns when the driver's buffer at an end is half empty, which is
// when a system wakes a blocked writer.
func (l *Line) WritableAt(from End) time.Time {
	return l.DrainedAt(from).Add(-time.Duration(l.config.DriverBuffer/2) * l.config.ByteTime())
}

// Write gives the driver at an end as much of p as it has room for, and returns
// how much that was.
func (l *Line) Write(now time.Time, from End, p []byte) int {
	p = p[:min(len(p), l.Room(now, from))]
	d := &l.directions[from]
	for _, value := range p {
		d.portFree = max(d.portFree, now.Sub(l.start)) + l.config.ByteTime()
		d.underWay = append(d.underWay, l.transmit(d, value))
	}
	d.stats.Sent += len(p)
	if l.config.HalfDuplex {
		collide(d.underWay[len(d.underWay)-len(p):], l.directions[from.Other()].underWay)
	}
	return len(p)
}

// transmit finds a time in the air for the byte that has just left the port.
func (l *Line) transmit(d *direction, value byte) transit {
	// On a cable, the port's time is the air's.
	airTime := l.config.ByteTime()
	ready := d.portFree - airTime
	if l.config.AirBaud != 0 {
		airTime = byteTime(l.config.AirBaud)
		ready = d.portFree
		if bytesIn(d.airFree-ready, airTime) >= l.config.ModemBuffer {
			return transit{airStart: d.airFree, airEnd: d.airFree, dropped: true}
		}
	}
	if d.packetRoom == 0 || ready > d.airFree+l.config.ByteTime() {
		d.packetRoom = PacketSize
		d.packetLost = d.happens(d.faults.LostPacket)
	}
	d.packetRoom--

	t := transit{airStart: max(ready, d.airFree), value: value}
	t.airEnd = t.airStart + airTime
	d.airFree = t.airEnd
	t.lost = d.happens(d.faults.LostByte) || d.packetLost
	for bit := range 8 {
		if d.happens(d.faults.FlippedBit) {
			t.value ^= 1 << bit
			t.flipped = true
		}
	}
	return t
}

func (d *direction) happens(chance float64) bool { return chance > 0 && d.random.Float64() < chance }

// collide marks the bytes of two directions that are in the air together.
func collide(ours, theirs []transit) {
	if len(ours) == 0 {
		return
	}
	first, _ := slices.BinarySearchFunc(theirs, ours[0].airStart, func(t transit, at time.Duration) int {
		return cmp.Compare(t.airEnd, at)
	})
	theirs = theirs[first:]
	for len(ours) > 0 && len(theirs) > 0 {
		a, b := &ours[0], &theirs[0]
		if max(a.airStart, b.airStart) < min(a.airEnd, b.airEnd) {
			a.collided = true
			b.collided = true
		}
		if a.airEnd <= b.airEnd {
			ours = ours[1:]
		} else {
			theirs = theirs[1:]
		}
	}
}

// Read fills p with what has arrived at an end, and returns how much that was.
// Bytes wait to be read for any time, and in any number.
func (l *Line) Read(now time.Time, at End, p []byte) int {
	d := l.advance(now, at.Other())
	n := copy(p, d.arrived)
	d.arrived = d.arrived[n:]
	return n
}

// Stats returns the counts for what an end has sent.
func (l *Line) Stats(now time.Time, from End) Stats { return l.advance(now, from).stats }

// Unplug adds an outage that begins now.
func (l *Line) Unplug(now time.Time, length time.Duration) {
	l.config.Outages = append(l.config.Outages, Outage{Start: now.Sub(l.start), Length: length})
}

// Next returns the first time after now at which a byte may arrive, or a driver's
// buffer becomes half or wholly empty. If the line is idle, ok is false.
func (l *Line) Next(now time.Time) (next time.Time, ok bool) {
	consider := func(t time.Time) {
		if t.After(now) && (!ok || t.Before(next)) {
			next = t
			ok = true
		}
	}
	for _, end := range []End{A, B} {
		consider(l.WritableAt(end))
		consider(l.DrainedAt(end))
		if arrival, due := l.nextArrival(now, end); due {
			consider(arrival)
		}
	}
	return next, ok
}

func (l *Line) nextArrival(now time.Time, from End) (time.Time, bool) {
	d := l.advance(now, from)
	if len(d.underWay) == 0 {
		return time.Time{}, false
	}
	return l.start.Add(l.arrival(d.underWay[0])), true
}

func (l *Line) arrival(t transit) time.Duration {
	return (t.airEnd + l.config.Delay + Tick - 1).Truncate(Tick)
}

// advance settles the fate of the bytes that are due by now.
func (l *Line) advance(now time.Time, from End) *direction {
	d := &l.directions[from]
	elapsed := now.Sub(l.start)
	for len(d.underWay) > 0 && l.arrival(d.underWay[0]) <= elapsed {
		t := d.underWay[0]
		switch {
		case t.dropped:
			d.stats.Dropped++
		case l.isUnplugged(t):
			d.stats.Unplugged++
		case t.collided:
			d.stats.Collided++
		case t.lost:
			d.stats.Lost++
		default:
			d.arrived = append(d.arrived, t.value)
			d.stats.Delivered++
			if t.flipped {
				d.stats.Flipped++
			}
		}
		d.underWay = d.underWay[1:]
	}
	return d
}

func (l *Line) isUnplugged(t transit) bool {
	return slices.ContainsFunc(l.config.Outages, func(o Outage) bool {
		return t.airEnd > o.Start && t.airStart-o.Start < o.Length
	})
}
