package models

import "github.com/sssc/sssc/internal/feedback"

const (
	fanIn   = 5
	middles = fanIn
	leaves  = fanIn * middles
	inputs  = fanIn * leaves
)

// Each of Eq. 9a's three levels reads the one below at time n-1, so it lags
// Eq. 9b by three steps, and the window is three bits longer than the inputs.
func newModel3(key []byte) (*Machine, error) {
	if len(key) != Model3KeySize {
		return nil, feedback.BadParameter("models", feedback.Key, "is %d bytes; Model 3 takes %d", len(key), Model3KeySize)
	}
	a := new(treeKey)
	for i := range a {
		a[i] = bit(key, i)
	}
	registers := &tree{a: a}
	return &Machine{unit: 1, window: Model3IVSize, step: registers.step, canonical: a.canonical}, nil
}

// A treeKey holds A_1 … A_155, one bit in each byte.
type treeKey [inputs + leaves + middles]byte

// node is f, of the first five key bits and the first five inputs.
func node(key, x []byte) byte {
	a, b, c, d, e := x[0]^key[0], x[1]^key[1], x[2]^key[2], x[3]^key[3], x[4]^key[4]
	return a ^ b&c ^ d&e ^ a&b&d
}

// level sets each of out to f of five of in.
func level(out, key, in []byte) {
	for j := range out {
		out[j] = node(key[fanIn*j:], in[fanIn*j:])
	}
}

// canonical is Eq. 9b.
func (a *treeKey) canonical(window []byte) uint32 {
	var c [inputs]byte
	var y [leaves]byte
	var z [middles]byte
	for i := range c {
		c[i] = bit(window, inputs-1-i)
	}
	level(y[:], a[:], c[:])
	level(z[:], a[inputs:], y[:])
	return uint32(node(a[inputs+leaves:], z[:]))
}

type tree struct {
	a *treeKey
	x [inputs]byte
	y [leaves]byte
	z [middles]byte
}

// step is Eq. 9a. It goes from the root down, so that each level reads the
// one below before that changes.
func (m *tree) step(c uint32) uint32 {
	k := node(m.a[inputs+leaves:], m.z[:])
	level(m.z[:], m.a[inputs:], m.y[:])
	level(m.y[:], m.a[:], m.x[:])
	copy(m.x[1:], m.x[:])
	m.x[0] = byte(c & 1)
	return uint32(k)
}
