package feedback

import (
	"crypto/subtle"
	"unsafe"
)

// A Direction says which side of the XOR is the ciphertext.
type Direction bool

const (
	Encrypt Direction = false
	Decrypt Direction = true
)

const maxUnitBytes = 16

// A Stream is a self-synchronizing cipher.Stream. It is not safe for
// concurrent use.
type Stream struct {
	kernel    Kernel
	direction Direction
	unitBytes int    // the kernel's step: a unit, or a byte if that is more
	window    []byte // the ciphertext before the current unit
	spare     []byte // takes the next window while a kernel overwrites the ciphertext

	// The current unit: its ciphertext in unit[:used], and its keystream after that.
	unit [maxUnitBytes]byte
	used int

	batchKeystream [maxUnitBytes]byte
}

// NewStream returns a stream whose window is as long as iv. The unit is in
// bits: 1, 8, 32 or 128.
func NewStream(kernel Kernel, direction Direction, unit int, iv []byte) *Stream {
	windows := make([]byte, 2*len(iv))
	s := &Stream{
		kernel:    kernel,
		direction: direction,
		unitBytes: max(1, unit/8),
		window:    windows[:len(iv):len(iv)],
		spare:     windows[len(iv):],
	}
	s.Reset(iv)
	return s
}

// Kernel names the kernel in use.
func (s *Stream) Kernel() string { return s.kernel.Name() }

// Reset starts afresh, as if iv were the ciphertext so far.
func (s *Stream) Reset(iv []byte) {
	if len(iv) != len(s.window) {
		panic("sssc: IV is not as long as the window")
	}
	copy(s.window, iv)
	s.used = 0
}

// XORKeyStream implements cipher.Stream.
func (s *Stream) XORKeyStream(dst, src []byte) {
	if len(dst) < len(src) {
		panic("sssc: output smaller than input")
	}
	dst = dst[:len(src)]
	if overlapInexactly(dst, src) {
		panic("sssc: invalid buffer overlap")
	}
	if s.used > 0 {
		n := s.continueUnit(dst, src)
		dst, src = dst[n:], src[n:]
	}
	if n := s.wholeUnits(len(src)); n > 0 {
		s.xorUnits(dst[:n], src[:n])
		dst, src = dst[n:], src[n:]
	}
	if len(src) > 0 {
		s.keystream(s.unit[:s.unitBytes], s.window)
		s.continueUnit(dst, src)
	}
}

// wholeUnits rounds a length down to whole units, whose size is a power of two.
func (s *Stream) wholeUnits(length int) int { return length &^ (s.unitBytes - 1) }

func (s *Stream) xorUnits(dst, src []byte) {
	if s.direction == Encrypt {
		s.kernel.Encrypt(dst, src, s.window)
		Slide(s.spare, s.window, dst)
	} else {
		Slide(s.spare, s.window, src)
		s.kernel.Decrypt(dst, src, s.window)
	}
	s.window, s.spare = s.spare, s.window
}

// keystream fills unit with the keystream that follows window.
func (s *Stream) keystream(unit, window []byte) {
	clear(unit)
	s.kernel.Decrypt(unit, unit, window)
}

// continueUnit handles as much of src as fits the current unit, and returns how much.
func (s *Stream) continueUnit(dst, src []byte) int {
	rest := s.unit[s.used:s.unitBytes]
	n := min(len(rest), len(src))
	for i, in := range src[:n] {
		out := in ^ rest[i]
		dst[i] = out
		if s.direction == Encrypt {
			rest[i] = out
		} else {
			rest[i] = in
		}
	}
	s.used += n
	if s.used == s.unitBytes {
		Slide(s.window, s.window, s.unit[:s.unitBytes])
		s.used = 0
	}
	return n
}

// Slide sets next to the window that results when ciphertext follows window. The two
// windows may be the same memory.
func Slide(next, window, ciphertext []byte) {
	if extra := len(ciphertext) - len(window); extra >= 0 {
		copy(next, ciphertext[extra:])
		return
	}
	kept := copy(next, window[len(ciphertext):])
	copy(next[kept:], ciphertext)
}

// EncryptBatch encrypts independent messages in place. Each is its own IV
// followed by its plaintext. Runs of equally long messages go through vector
// lanes, where the kernel has them. The stream's own position is unchanged.
func (s *Stream) EncryptBatch(messages [][]byte) {
	lanes, _ := s.kernel.(LaneKernel)
	for len(messages) > 0 {
		n := 1
		for n < len(messages) && len(messages[n]) == len(messages[0]) {
			n++
		}
		run := messages[:n]
		messages = messages[n:]

		length := len(run[0]) - len(s.window)
		if length < 0 {
			panic("sssc: message is shorter than its IV")
		}
		for lanes != nil && len(run) > 1 && length > 0 && length == s.wholeUnits(length) {
			done := lanes.EncryptLanes(run)
			if done == 0 {
				break
			}
			run = run[done:]
		}
		for _, message := range run {
			s.encryptMessage(message)
		}
	}
}

func (s *Stream) encryptMessage(message []byte) {
	window, body := message[:len(s.window)], message[len(s.window):]
	n := s.wholeUnits(len(body))
	if n > 0 {
		s.kernel.Encrypt(body[:n], body[:n], window)
	}
	if tail := body[n:]; len(tail) > 0 {
		keystream := s.batchKeystream[:s.unitBytes]
		s.keystream(keystream, message[n:n+len(window)])
		subtle.XORBytes(tail, tail, keystream)
	}
}

// overlapInexactly reports whether two equally long buffers share memory
// without being the same.
func overlapInexactly(a, b []byte) bool {
	if len(a) == 0 {
		return false
	}
	p, q := uintptr(unsafe.Pointer(&a[0])), uintptr(unsafe.Pointer(&b[0]))
	return p != q && max(p, q)-min(p, q) < uintptr(len(a))
}
