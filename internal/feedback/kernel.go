// Package feedback turns a keyed function W of the last ciphertext bits (Eq. 12 in
// the paper of Wang, Lü and Hu) into a crypto/cipher.Stream.
//
// A Kernel computes W over whole units and remembers nothing between calls. A
// Stream keeps the window, and carries a unit that one call leaves unfinished
// into the next.
package feedback

// A Kernel is one implementation of one cipher, under one key, at one unit.
//
// In both methods window is the ciphertext just before src, and is only read.
// src is one or more whole units and whole bytes, and dst is as long. They are
// the same memory or do not overlap, and dst does not overlap window. A Kernel
// may own scratch space, so it is not safe for concurrent use.
type Kernel interface {
	Encrypt(dst, src, window []byte)
	Decrypt(dst, src, window []byte)
	// Name is what sssc version shows, such as "generic" or "avx2".
	Name() string
}

// A LaneKernel can also encrypt independent messages side by side.
type LaneKernel interface {
	Kernel
	// EncryptLanes encrypts the first few messages in place, and returns how
	// many that was. It returns 0 if they are too few or too short to gain by it.
	// The messages must be equally long. Each is a window, which is its IV, and
	// then one or more whole units.
	EncryptLanes(messages [][]byte) int
}
