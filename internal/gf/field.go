// Package gf is the little algebra that the paper's models and their attacks
// need: binary fields, and linear maps over GF(2). It is plain, not fast, and
// not constant-time.
package gf

// A Field is GF(2^degree). Bit i of an element is the coefficient of x^i, and
// addition is XOR.
type Field struct {
	degree  int
	modulus uint64
}

var (
	// Byte is GF(2^8) modulo x^8+x^5+x^3+x+1, the field of Eq. 22c.
	Byte = Field{8, 1<<8 | 1<<5 | 1<<3 | 1<<1 | 1}
	// Word is GF(2^32) modulo x^32+x^7+x^3+x^2+1.
	Word = Field{32, 1<<32 | 1<<7 | 1<<3 | 1<<2 | 1}
)

// Mul returns a·b.
func (f Field) Mul(a, b uint32) uint32 {
	var product uint64
	for i := f.degree - 1; i >= 0; i-- {
		product <<= 1
		product ^= f.modulus * (product >> f.degree)
		product ^= uint64(a * (b >> i & 1))
	}
	return uint32(product)
}

// Inv returns 1/a, and 0 for 0. It is a^(2^degree − 2).
func (f Field) Inv(a uint32) uint32 {
	inverse := uint32(1)
	for range f.degree - 1 {
		a = f.Mul(a, a)
		inverse = f.Mul(inverse, a)
	}
	return inverse
}

// Div returns a/b, and 0 if b is 0.
func (f Field) Div(a, b uint32) uint32 { return f.Mul(a, f.Inv(b)) }

// Sqrt returns the one square root of a. It is a^(2^(degree−1)).
func (f Field) Sqrt(a uint32) uint32 {
	for range f.degree - 1 {
		a = f.Mul(a, a)
	}
	return a
}

// QuadraticRoots returns the solutions of x² + b·x + c = 0, of which there are
// at most two. The map from x to x² + b·x is linear over GF(2), so linear algebra
// finds one root, and the other is that plus b.
func (f Field) QuadraticRoots(b, c uint32) []uint32 {
	images := make([]uint32, f.degree)
	for i := range images {
		x := uint32(1) << i
		images[i] = f.Mul(x, x^b)
	}
	picks, ok := NewSpan(images).Solve(c)
	if !ok {
		return nil
	}
	root := uint32(picks.Uint64())
	if b == 0 {
		return []uint32{root}
	}
	return []uint32{root, root ^ b}
}
