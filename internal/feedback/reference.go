package feedback

// Reference is the definition of a self-synchronizing cipher, one unit at a time:
// each unit is XORed with the top bits of W(the window before it). It is the
// Kernel against which the fast ones are tested.
type Reference struct {
	// W returns at least a unit of keystream, and at least a byte. The result
	// need only last until the next call.
	W    func(window []byte) []byte
	Unit int // in bits

	window []byte
}

func (r *Reference) Name() string { return "reference" }

func (r *Reference) Encrypt(dst, src, window []byte) { r.run(dst, src, window, Encrypt) }

func (r *Reference) Decrypt(dst, src, window []byte) { r.run(dst, src, window, Decrypt) }

func (r *Reference) run(dst, src, window []byte, direction Direction) {
	r.window = append(r.window[:0], window...)
	step := min(r.Unit, 8)
	mask := byte(1<<step - 1)
	var keystream []byte
	for i, in := range src {
		var out byte
		for shift := 8 - step; shift >= 0; shift -= step {
			offset := i % max(1, r.Unit/8)
			if offset == 0 {
				keystream = r.W(r.window)
			}
			inBits := in >> shift & mask
			outBits := inBits ^ keystream[offset]>>(8-step)
			out |= outBits << shift
			if direction == Encrypt {
				r.shiftIn(outBits, step)
			} else {
				r.shiftIn(inBits, step)
			}
		}
		dst[i] = out
	}
}

// shiftIn appends the low count bits of ciphertext to the window.
func (r *Reference) shiftIn(ciphertext byte, count int) {
	last := len(r.window) - 1
	for i := range last {
		r.window[i] = r.window[i]<<count | r.window[i+1]>>(8-count)
	}
	r.window[last] = r.window[last]<<count | ciphertext
}
