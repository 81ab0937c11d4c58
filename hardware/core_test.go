package hardware_test

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/sssc/sssc/internal/study/hardware"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

var units = []int{32, 8}

// paperAt returns the paper's variant at a unit.
func paperAt(unit int) hardware.Variant {
	v := hardware.Paper
	v.Unit = unit
	return v
}

// variants has the paper's size, and the fewest maps with a key that needs no
// expanding, at each unit.
func variants() []hardware.Variant {
	var all []hardware.Variant
	for _, unit := range units {
		all = append(all, paperAt(unit), hardware.Variant{Maps: 2, KeyWords: 4, Unit: unit, SBox: "random:example"})
	}
	return all
}

func TestVectors(t *testing.T) {
	tested := 0
	for _, row := range testenv.Table(t, "../testdata/wlh-vectors.tsv") {
		maps, _ := strconv.Atoi(row["maps"])
		unit, _ := strconv.Atoi(row["unit"])
		if unit == 1 {
			continue
		}
		field := func(name string) []byte { return testenv.Hex(t, row[name]) }
		m := message{field("key"), field("iv"), field("plaintext"), field("ciphertext")}
		v := hardware.Variant{Maps: maps, KeyWords: len(m.key) / 4, Unit: unit, SBox: row["sbox"]}
		t.Run(v.String(), func(t *testing.T) {
			if unit == 8 && v != paperAt(8) {
				testenv.Slow(t, "simulates one more core a byte at a time")
			}
			b := newBench(t, v)
			b.loadKey(m.key)
			b.roundTrip("vector", m)
			b.verify()
		})
		tested++
	}
	if tested == 0 {
		t.Error("no vector is for unit 32 or 8")
	}
}

// otherSizes are odd ones and the largest, which the vectors lack.
var otherSizes = []hardware.Variant{
	{Maps: 3, KeyWords: 3, Unit: 8, SBox: "inverse"},
	{Maps: 5, KeyWords: 6, Unit: 32, SBox: "inverse"},
	{Maps: 16, KeyWords: 18, Unit: 32, SBox: "inverse"},
	{Maps: 16, KeyWords: 2, Unit: 8, SBox: "inverse"},
}

func TestOtherSizes(t *testing.T) {
	testenv.Slow(t, "simulates many more cores")
	for _, v := range otherSizes {
		t.Run(v.String(), func(t *testing.T) {
			b := newBench(t, v)
			key := b.newKey()
			b.loadKey(key)
			b.roundTrip("message", b.newMessage(key, 2*b.window/b.unit))
			b.verify()
		})
	}
}

func TestStreams(t *testing.T) {
	for _, v := range variants() {
		t.Run(v.String(), func(t *testing.T) {
			if v.Maps > 2 {
				testenv.Slow(t, "simulates a large core for long")
			}
			b := newBench(t, v)
			exercise(b)
			damage(b)
			randomState(b)
			b.verify()
		})
	}
}

// exercise uses the ports in every way that the README allows.
func exercise(b *bench) {
	fullRate(b)
	randomStalls(b)
	keyChanges(b)
	changeOfDirection(b)
	resets(b)
}

// fullRate pins the README's timing: the key's setup, one unit a clock across
// IVs and turns of direction, and two clocks from input to output.
func fullRate(b *bench) {
	b.stalls(0, 0)
	first := b.newKey()
	b.loadKey(first)
	b.roundTrip("first key", b.newMessage(first, 1))

	const length = 100
	m := b.newMessage(b.newKey(), length)
	b.loadKey(m.key)
	b.encrypt(m)
	b.decrypt(m)
	b.drain()
	b.mark("full rate", func(s segment) error {
		setup := 2 + b.KeyWords + 2*(b.Maps+2-b.KeyWords)
		iv := b.window / b.unit
		var in, out []int
		for i := range 2 * (iv + length) {
			in = append(in, s.start+setup+i)
			if i%(iv+length) >= iv {
				out = append(out, in[i]+2)
			}
		}
		if !slices.Equal(s.in, in) || !slices.Equal(s.out, out) {
			return fmt.Errorf("units enter at %v and leave at %v, want %v and %v", s.in, s.out, in, out)
		}
		if !slices.EqualFunc(s.packets, [][]byte{m.ciphertext, m.plaintext}, bytes.Equal) {
			return fmt.Errorf("wrong output %x", s.packets)
		}
		return nil
	})
}

// stallRates are pairs for the input and the output, in 256ths of the clocks.
var stallRates = [][2]int{{0, 0}, {128, 0}, {0, 128}, {128, 128}, {30, 200}, {200, 30}}

func randomStalls(b *bench) {
	for _, rate := range stallRates {
		b.stalls(rate[0], rate[1])
		key := b.newKey()
		b.loadKey(key)
		b.roundTrip(fmt.Sprint("stalls ", rate), b.newMessage(key, 1+b.random.IntN(80)))
	}
}

// keyChanges offers each key while units under the last one are still inside.
func keyChanges(b *bench) {
	var want [][]byte
	for _, rate := range stallRates {
		b.stalls(rate[0], rate[1])
		m := b.newMessage(b.newKey(), 8)
		b.loadKey(m.key)
		b.encrypt(m)
		want = append(want, m.ciphertext)
	}
	b.expect("changes of key", want...)

	// A unit that is taken on the clock when a key is first offered has the old key.
	b.stalls(0, 0)
	old, next := b.newMessage(b.newKey(), 1), b.newMessage(b.newKey(), 8)
	b.loadKey(old.key)
	b.loadIV(old.iv)
	b.offerKey(next.key)
	b.send(old.plaintext, 0)
	b.encrypt(next)
	b.expect("a key and a unit at once", old.ciphertext, next.ciphertext)

	// The last unit is held behind a stalled output when the key arrives.
	old, next = b.newMessage(next.key, 3), b.newMessage(b.newKey(), 8)
	b.stalls(0, 256)
	b.encrypt(old)
	b.loadKey(next.key)
	b.wait(40)
	b.stalls(0, 0)
	b.encrypt(next)
	b.expect("a key behind a stall", old.ciphertext, next.ciphertext)
}

// changeOfDirection turns at random within one stream, whose ciphertext is the
// same either way.
func changeOfDirection(b *bench) {
	b.stalls(60, 60)
	m := b.newMessage(b.newKey(), 60)
	b.loadKey(m.key)
	b.loadIV(m.iv)
	var want [][]byte
	for at := 0; at < len(m.plaintext); at += b.unit {
		in, out, flags := m.plaintext, m.ciphertext, 0
		if b.random.IntN(2) == 1 {
			in, out, flags = out, in, flagDecrypt
		}
		b.send(in[at:at+b.unit], flags)
		want = append(want, out[at:at+b.unit])
	}
	b.expect("changes of direction", want...)
}

// resets strikes in mid-stream, with the core full, and on every clock of a
// key's setup. Nothing from before may come out afterwards.
func resets(b *bench) {
	interrupted := func(name string, m message) {
		b.reset()
		b.mark("before "+name, func(s segment) error {
			got := append(slices.Concat(s.packets...), s.unfinished...)
			if len(got) == len(m.ciphertext) || !bytes.HasPrefix(m.ciphertext, got) {
				return fmt.Errorf("got %x, want only a start of %x", got, m.ciphertext)
			}
			return nil
		})
		b.stalls(60, 60)
		next := b.newMessage(b.newKey(), 8)
		b.wait(b.random.IntN(4))
		b.loadKey(next.key)
		b.encrypt(next)
		b.expect("after "+name, next.ciphertext)
	}
	for _, c := range []struct{ units, outStalls int }{{30, 0}, {30, 128}, {3, 256}} {
		b.stalls(0, c.outStalls)
		m := b.newMessage(b.newKey(), c.units)
		b.loadKey(m.key)
		b.encrypt(m)
		interrupted(fmt.Sprint("a reset in mid-stream ", c), m)
	}
	for clocks := range 2*b.Maps + 3 {
		b.stalls(0, 0)
		m := b.newMessage(b.newKey(), 1)
		b.loadKey(m.key)
		b.wait(clocks)
		interrupted(fmt.Sprint("a reset in a key's setup, at clock ", clocks), m)
	}
}
