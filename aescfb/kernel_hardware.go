//go:build (amd64 || arm64) && !purego

package aescfb

// The wire is the window followed by the ciphertext, so the AES block for byte i of
// the text starts at wire[i]. The window and the text lie apart in memory, so a text
// is handled in two parts:
//
//   - The head is the first window's length of it, plus whatever falls short of a
//     whole step. It is copied into a buffer, after the window.
//   - The body is the rest. Its blocks all lie in the caller's own ciphertext, so the
//     assembly works on it where it is.
//
// Encryption runs forward. Decryption runs backward, so that in place it
// overwrites only ciphertext that it no longer needs.

import (
	"crypto/aes"
	"math/bits"

	"github.com/sssc/sssc/internal/feedback"
)

const (
	chunkSize   = aes.BlockSize
	maxWideStep = 512
	// minLaneWindow is the window that lets a message advance 32 bytes at once.
	minLaneWindow = 48
	// maxPiece bounds the bytes in one call to assembly, which the Go runtime cannot preempt.
	maxPiece = 64 << 10
)

// A routine XORs one step of src with its keystream into dst, then moves all
// three pointers by stride, and so on for one or more steps. A step reads all the
// wire that it needs before it writes. That is as many bytes as the step has, and at
// units below 128 up to 16 bytes more.
type routine func(keys []roundKey, dst, src, wire *byte, steps, stride int)

// A stepper is a routine with the size of its step, a power of two.
type stepper struct {
	run  routine
	step int
}

// A routineSet is the assembly for one instruction set and one unit.
type routineSet struct {
	name string

	// serial encrypts with a 16-byte window. A step is a unit, or a byte at unit 1.
	serial routine
	// chunk takes 16 bytes a step. It can always decrypt, and it can encrypt if the
	// window is longer than 16 bytes.
	chunk routine
	// window48, if set, is a faster chunk for encrypting with a 48-byte window.
	window48 routine
	// wide, if set, decrypts faster than chunk.
	wide stepper

	// lanes, if set, encrypts the first steps of laneCount messages, which begin
	// with a window of at least minLaneWindow.
	lanes               func(keys []roundKey, messages [][]byte, window, steps int)
	laneCount, laneStep int
}

// hardwareKernel runs on the CPU's AES instructions.
type hardwareKernel struct {
	routineSet
	keys       []roundKey
	unitBytes  int
	windowSize int

	// wire holds the window and the head, rounded up to whole steps.
	wire [2 * (MaxIVSize + maxWideStep)]byte
}

func newKernel(key []byte, unit, windowSize int) (feedback.Kernel, error) {
	routines, ok := bestRoutines(unit)
	if !ok {
		return newGenericKernel(key, unit)
	}
	k := &hardwareKernel{routineSet: routines, keys: expandKey(key), unitBytes: max(1, unit/8), windowSize: windowSize}
	shareLastKeys(k.keys, unit)
	if k.wide.run == nil {
		k.wide = stepper{k.chunk, chunkSize}
	}
	return k, nil
}

func (k *hardwareKernel) Name() string { return k.name }

func (k *hardwareKernel) Encrypt(dst, src, window []byte) {
	for len(src) > maxPiece {
		k.encryptPiece(dst, src[:maxPiece], window)
		window = dst[maxPiece-len(window) : maxPiece]
		dst, src = dst[maxPiece:], src[maxPiece:]
	}
	k.encryptPiece(dst, src, window)
}

func (k *hardwareKernel) Decrypt(dst, src, window []byte) {
	for len(src) > maxPiece {
		start := (len(src) - 1) &^ (maxPiece - 1)
		k.decryptPiece(dst[start:], src[start:], src[start-len(window):start])
		src = src[:start]
	}
	k.decryptPiece(dst, src, window)
}

func (k *hardwareKernel) encryptPiece(dst, src, window []byte) {
	if len(window) == aes.BlockSize {
		stepper{k.serial, k.unitBytes}.forward(k.keys, dst, src, window)
		return
	}
	s := stepper{k.chunk, chunkSize}
	if k.needsOnlyWindow(src) {
		s.forward(k.keys, dst, src, window)
		return
	}
	if k.window48 != nil && len(window) == 48 {
		s.run = k.window48
	}
	head := s.headSize(len(src), len(window))
	text := k.stage(window, src[:head], s.step)
	s.forward(k.keys, text, text, k.wire[:])
	copy(dst[:head], text)
	if head < len(src) {
		s.forward(k.keys, dst[head:], src[head:], dst[head-len(window):])
	}
}

func (k *hardwareKernel) decryptPiece(dst, src, window []byte) {
	if k.needsOnlyWindow(src) {
		stepper{k.chunk, chunkSize}.forward(k.keys, dst, src, window)
		return
	}
	s := k.wide
	head := s.headSize(len(src), len(window))
	if head < len(src) {
		s.backward(k.keys, dst[head:], src[head:], src[head-len(window):])
	}
	if head <= s.step/2 {
		s = stepper{k.chunk, chunkSize}
	}
	text := k.stage(window, src[:head], s.step)
	s.backward(k.keys, text, text, k.wire[:])
	copy(dst[:head], text)
}

// needsOnlyWindow reports whether text is whole chunks, and so short that all
// their blocks lie in the window. It then needs no buffer.
func (k *hardwareKernel) needsOnlyWindow(text []byte) bool {
	return len(text)%chunkSize == 0 && len(text)-k.unitBytes+aes.BlockSize <= k.windowSize
}

// stage puts window and head in k.wire, and returns the head there, in whole steps.
func (k *hardwareKernel) stage(window, head []byte, step int) []byte {
	text := k.wire[copy(k.wire[:], window):]
	return text[:(copy(text, head)+step-1)&^(step-1)]
}

func (k *hardwareKernel) EncryptLanes(messages [][]byte) int {
	if k.lanes == nil || k.windowSize < minLaneWindow || len(messages) < k.laneCount {
		return 0
	}
	// Assembly cannot be preempted, so the lanes take at most maxPiece of each message.
	steps := min(len(messages[0])-k.windowSize, maxPiece) / k.laneStep
	if steps == 0 {
		return 0
	}
	messages = messages[:k.laneCount]
	k.lanes(k.keys, messages, k.windowSize, steps)
	for _, message := range messages {
		wire := message[steps*k.laneStep:]
		if rest := wire[k.windowSize:]; len(rest) > 0 {
			k.Encrypt(rest, rest, wire[:k.windowSize])
		}
	}
	return len(messages)
}

// headSize is the shortest head that holds a window and leaves whole steps, or
// all of a shorter text.
func (s stepper) headSize(textSize, windowSize int) int {
	return textSize - max(0, textSize-windowSize)&^(s.step-1)
}

func (s stepper) steps(text []byte) int { return len(text) >> bits.TrailingZeros(uint(s.step)) }

func (s stepper) forward(keys []roundKey, dst, src, wire []byte) {
	s.run(keys, &dst[0], &src[0], &wire[0], s.steps(src), s.step)
}

func (s stepper) backward(keys []roundKey, dst, src, wire []byte) {
	last := len(src) - s.step
	s.run(keys, &dst[last], &src[last], &wire[last], s.steps(src), -s.step)
}
