package attack

import (
	"context"

	"github.com/sssc/sssc/internal/gf"
	"github.com/sssc/sssc/models"
	"github.com/sssc/sssc/wlh"
)

const model2Words = models.Model2KeySize / 4

// Model2 recovers a Model 2 key from the ten equations of Eq. 7: it solves Q
// for the outputs of f, and then f for the key.
//
// All sums are in GF(2^32). With φ_i = f(A_i, 0), ψ_i = f(A_i, 1),
// d_i = φ_i + ψ_i, u_i the sum of the other three φ, and k0 the keystream after
// the zero window, the equations read
//
//	k^i  = k0 + d_i·u_i
//	k^ij = k0 + d_i·u_i + d_j·u_j + d_i·d_j
func Model2(ctx context.Context, oracle Oracle, opts Options) (Result, error) {
	r := newRun(ctx, oracle, opts)
	key, err := r.solveModel2()
	if err == nil {
		err = r.confirm(modelFamily(models.Model2IVSize, 2), key)
	}
	return r.result, err
}

func (r *run) solveModel2() (key []byte, err error) {
	const n = model2Words
	field := gf.Word
	var k [n]uint32    // k^i
	var s [n][n]uint32 // k^ij + k^i + k^j, which is k0 + d_i·d_j
	for i := range n {
		if k[i], err = r.afterOnes(n, i); err != nil {
			return nil, err
		}
		for j := range i {
			both, err := r.afterOnes(n, i, j)
			if err != nil {
				return nil, err
			}
			s[i][j] = both ^ k[i] ^ k[j]
			s[j][i] = s[i][j]
		}
	}
	r.explain("Windows with one or two words set to 1 give the %d equations of Eq. 7.", r.result.Queries)

	// (d1·d2)(d3·d4) = (d1·d3)(d2·d4) is linear in k0, for the squares cancel.
	var k0 uint32
	if divisor := s[0][1] ^ s[2][3] ^ s[0][2] ^ s[1][3]; divisor != 0 {
		k0 = field.Div(field.Mul(s[0][1], s[2][3])^field.Mul(s[0][2], s[1][3]), divisor)
		r.explain("They imply that the zero window gives k0 = %08x.", k0)
	} else {
		if k0, err = r.afterOnes(n); err != nil {
			return nil, err
		}
		r.explain("For this key they leave k0 open, so the zero window is asked too: k0 = %08x.", k0)
	}

	var d, u [n]uint32
	var sum uint32
	for i := range n {
		a, b := (i+1)%n, (i+2)%n
		d[i] = field.Sqrt(field.Div(field.Mul(s[i][a]^k0, s[i][b]^k0), s[a][b]^k0))
		u[i] = field.Div(k[i]^k0, d[i])
		sum ^= u[i]
	}
	r.explain("Solving Q gives the differences f(Ai, 0) + f(Ai, 1) = %08x.", d)

	// f(A, 0) = E(A), and the inverse S-box undoes itself.
	sbox := wlh.InverseSBox()
	words := make([]uint32, n)
	for i := range words {
		phi := u[i] ^ sum
		words[i] = sbox.E(phi)
		r.explain("f(A%d, 0) = %08x, and solving f gives A%[1]d = %08[3]x (Eq. 8).", i+1, phi, words[i])
	}
	return wordBytes(words), nil
}
