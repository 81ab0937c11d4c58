package models

import "fmt"

// Model3KeySize is the length in bytes of a Model 3 key. Its first 155 bits are
// A_1 … A_155, and its last five are not used.
const Model3KeySize = 20

const (
	fanIn   = 5
	middles = fanIn
	leaves  = fanIn * middles
	inputs  = fanIn * leaves

	// Each of Eq. 9a's three levels reads the one below at time n-1, so it lags
	// Eq. 9b by three steps.
	treeDelay  = 3
	treeWindow = (inputs + treeDelay) / 8
)

// NewModel3 returns Model 3, a tree of keyed five-input functions over 125
// ciphertext bits, which gives one keystream bit at each step (Eq. 9). An IV is
// 16 bytes.
//
// The paper leaves f open. Here f(A; x) = g(x ^ A), with
// g(a, b, c, d, e) = a ^ bc ^ de ^ abd.
//
// The paper's two forms differ: its operational one, Eq. 9a, is its canonical
// one, Eq. 9b, delayed by three steps. This package follows Eq. 9a, so Canonical
// applies Eq. 9b to c_{n-4} … c_{n-128}.
func NewModel3(key []byte) (*Cipher, error) {
	if len(key) != Model3KeySize {
		return nil, fmt.Errorf("models: the key is %d bytes; Model 3 takes %d", len(key), Model3KeySize)
	}
	a := new(treeKey)
	for i := range a {
		a[i] = bit(key, i)
	}
	return &Cipher{
		unit: 1, window: treeWindow, canonical: a.canonical,
		newMachine: func() Machine { return &treeMachine{a: a} },
	}, nil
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

type treeMachine struct {
	a *treeKey
	x [inputs]byte
	y [leaves]byte
	z [middles]byte
}

// Step is Eq. 9a. It goes from the root down, so that each level reads the
// one below before that changes.
func (m *treeMachine) Step(c uint32) uint32 {
	k := node(m.a[inputs+leaves:], m.z[:])
	level(m.z[:], m.a[inputs:], m.y[:])
	level(m.y[:], m.a[:], m.x[:])
	copy(m.x[1:], m.x[:])
	m.x[0] = byte(c & 1)
	return uint32(k)
}
