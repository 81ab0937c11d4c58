package feedback

// Plain is the definition of a self-synchronizing cipher, one unit at a time:
// each unit is XORed with the top bits of W(the window before it). It is the
// Kernel against which the fast ones are tested.
type Plain struct {
	// W returns at least a unit of keystream, and at least a byte. The result
	// need only last until the next call.
	W    func(window []byte) []byte
	Unit int // in bits

	window []byte
}

func (p *Plain) Name() string { return "plain" }

func (p *Plain) Encrypt(dst, src, window []byte) { p.run(dst, src, window, Encrypt) }

func (p *Plain) Decrypt(dst, src, window []byte) { p.run(dst, src, window, Decrypt) }

func (p *Plain) run(dst, src, window []byte, direction Direction) {
	p.window = append(p.window[:0], window...)
	step := min(p.Unit, 8)
	mask := byte(1<<step - 1)
	var keystream []byte
	for i, in := range src {
		var out byte
		for shift := 8 - step; shift >= 0; shift -= step {
			offset := i % max(1, p.Unit/8)
			if offset == 0 {
				keystream = p.W(p.window)
			}
			inBits := in >> shift & mask
			outBits := inBits ^ keystream[offset]>>(8-step)
			out |= outBits << shift
			if direction == Encrypt {
				p.shiftIn(outBits, step)
			} else {
				p.shiftIn(inBits, step)
			}
		}
		dst[i] = out
	}
}

// shiftIn appends the low count bits of ciphertext to the window.
func (p *Plain) shiftIn(ciphertext byte, count int) {
	last := len(p.window) - 1
	for i := range last {
		p.window[i] = p.window[i]<<count | p.window[i+1]>>(8-count)
	}
	p.window[last] = p.window[last]<<count | ciphertext
}
