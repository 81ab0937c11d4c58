package hardware_test

import (
	"bytes"
	"fmt"
	"slices"
)

// expectHealing says that the one packet since the last mark begins with head,
// ends with tail, and has a stretch of this many bytes between them.
func (b *bench) expectHealing(name string, head []byte, stretch int, tail []byte, judgeStretch func([]byte) error) {
	b.drain()
	b.mark(name, func(s segment) error {
		if len(s.packets) != 1 || len(s.packets[0]) != len(head)+stretch+len(tail) {
			return fmt.Errorf("got %x, want one packet of %d bytes", s.packets, len(head)+stretch+len(tail))
		}
		got := s.packets[0]
		if !bytes.HasPrefix(got, head) || !bytes.HasSuffix(got, tail) {
			return fmt.Errorf("got\n%x, want\n%x, %d bytes, then\n%x", got, head, stretch, tail)
		}
		return judgeStretch(got[len(head):][:stretch])
	})
}

// unlike returns a check that the output differs from the undamaged one. If it
// did not, there would have been nothing to heal.
func unlike(undamaged []byte) func([]byte) error {
	return func(got []byte) error {
		if bytes.Equal(got, undamaged) {
			return fmt.Errorf("%x shows no damage", got)
		}
		return nil
	}
}

// damage expects the plaintext back 2N words after a fault. At unit 8, the lost
// unit is a lost byte.
func damage(b *bench) {
	b.stalls(40, 40)
	m := b.newMessage(b.newKey(), 3*b.window/b.unit)
	b.loadKey(m.key)
	for _, fault := range []string{"a flipped bit", "a lost unit", "an extra unit"} {
		start := b.unit * (1 + b.random.IntN(b.window/b.unit))
		end := start + b.unit
		var replacement []byte
		switch fault {
		case "a flipped bit":
			replacement = slices.Clone(m.ciphertext[start:end])
			replacement[b.random.IntN(b.unit)] ^= 1 << b.random.IntN(8)
		case "an extra unit":
			replacement, end = b.bytes(b.unit), start
		}
		b.loadIV(m.iv)
		b.send(slices.Concat(m.ciphertext[:start], replacement, m.ciphertext[end:]), flagDecrypt)

		healed := end + b.window
		b.expectHealing(fault, m.plaintext[:start], len(replacement)+b.window, m.plaintext[healed:], func(got []byte) error {
			return unlike(m.plaintext[end:healed])(got[len(replacement):])
		})
	}
}

// randomState overwrites every register of the lattice. After a good IV, that
// must spoil 2N words and no more; before one, nothing.
func randomState(b *bench) {
	b.stalls(40, 40)
	key := b.newKey()
	b.loadKey(key)
	for range 3 {
		m := b.newMessage(key, 2*b.window/b.unit)
		b.loadIV(m.iv)
		b.drain()
		b.scramble()
		b.send(m.ciphertext, flagDecrypt)
		b.expectHealing("a random state", nil, b.window, m.plaintext[b.window:], unlike(m.plaintext[:b.window]))

		b.scramble()
		b.encrypt(m)
		b.expect("an IV on a random state", m.ciphertext)
	}
}
