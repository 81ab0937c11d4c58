package attack

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sssc/sssc/internal/gf"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/models"
	"github.com/sssc/sssc/wlh"
)

// Model2 recovers a Model 2 key of n words, for n from 3 to 32, from the
// n(n+1)/2 equations of Eq. 7. It solves Q for the outputs of f, and then f for
// the key.
//
// Where n is one more than a multiple of 4, those equations leave 256 keys, and
// the attack asks one more question to tell them apart.
func Model2(ctx context.Context, oracle Oracle, n int, opts Options) (Result, error) {
	least, most := models.MinModel2KeySize/4, models.MaxModel2KeySize/4
	if n < least || n > most {
		return Result{}, fmt.Errorf("%w: a Model 2 key has %d to %d words, not %d", ErrNotCovered, least, most, n)
	}
	r := newRun(ctx, oracle, opts)
	key, err := r.solveModel2(n)
	if err == nil {
		err = r.confirm(modelFamily(4*n, 2), key)
	}
	return r.result, err
}

// equations holds the oracle's answers to the windows of Eq. 7.
//
// All sums are in GF(2^32). Let φ_i be f(A_i, 0), d_i be φ_i + f(A_i, 1), u_i be
// the sum of every φ but φ_i, and k0 be the keystream after the zero window.
// With our Q, the keystream after a window with one or two ones is then
//
//	k^i  = k0 + d_i·u_i
//	k^ij = k0 + d_i·u_i + d_j·u_j + d_i·d_j
type equations struct {
	k []uint32   // k[i] is k^i
	s [][]uint32 // s[i][j] is k^ij + k^i + k^j, which is k0 + d_i·d_j
}

func (r *run) askEquations(n int) (equations, error) {
	e := equations{k: make([]uint32, n), s: make([][]uint32, n)}
	for i := range n {
		single, err := r.afterOnes(n, i)
		if err != nil {
			return e, err
		}
		e.k[i] = single
		e.s[i] = make([]uint32, n)
		for j := range i {
			both, err := r.afterOnes(n, i, j)
			if err != nil {
				return e, err
			}
			e.s[i][j] = both ^ e.k[i] ^ e.k[j]
			e.s[j][i] = e.s[i][j]
		}
	}
	return e, nil
}

func (r *run) solveModel2(n int) ([]byte, error) {
	e, err := r.askEquations(n)
	if err != nil {
		return nil, err
	}
	r.explain("Windows with one or two words set to 1 give the %d equations of Eq. 7.", r.result.Queries)

	zeroWindow := e.zeroWindowValues()
	if len(zeroWindow) > 0 {
		var values []string
		for _, k0 := range zeroWindow {
			values = append(values, fmt.Sprintf("%08x", k0))
		}
		r.explain("They imply that the zero window gives k0 = %s.", strings.Join(values, " or "))
	} else {
		k0, err := r.afterOnes(n)
		if err != nil {
			return nil, err
		}
		zeroWindow = []uint32{k0}
		r.explain("They do not fix what the zero window gives, so that is asked too: k0 = %08x.", k0)
	}

	var keys [][]byte
	for _, k0 := range zeroWindow {
		keys = append(keys, r.model2Keys(e, k0)...)
	}
	r.explain("Solving Q for the values f(Ai, 0) and f(Ai, 1), and then f for each Ai (Eq. 8), leaves %s.", text.Counted(len(keys), "key"))
	if len(keys) > 1 {
		f := modelFamily(4*n, 2)
		ciphertext := wordBytes(r.randomWords(n + 2))
		keystream, err := r.keystream(ciphertext)
		if err != nil {
			return nil, err
		}
		keys = slices.DeleteFunc(keys, func(key []byte) bool {
			return !bytes.Equal(f.keystream(key, ciphertext), keystream[f.window:])
		})
		r.explain("Eq. 7 cannot tell those apart. A query of random words leaves %d.", len(keys))
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("%w: no key of %d words fits the oracle's answers", ErrNotFound, n)
	}
	return keys[0], nil
}

// zeroWindowValues returns the values of k0 that the equations allow. It
// returns none if they do not narrow it down.
func (e equations) zeroWindowValues() []uint32 {
	field, s := gf.Word, e.s
	if len(e.k) > 3 {
		// (d1·d2)(d3·d4) = (d1·d3)(d2·d4) is linear in k0, for the squares cancel.
		divisor := s[0][1] ^ s[2][3] ^ s[0][2] ^ s[1][3]
		if divisor == 0 {
			return nil
		}
		return []uint32{field.Div(field.Mul(s[0][1], s[2][3])^field.Mul(s[0][2], s[1][3]), divisor)}
	}
	// With three words, u_1 + u_2 + u_3 is 0. Times d_1·d_2·d_3, that is the sum
	// of (k^i + k0)(s_jl + k0), where j and l are the other two indexes. So k0 is
	// a root of a quadratic.
	var linear, constant uint32
	for i, k := range e.k {
		others := s[(i+1)%3][(i+2)%3]
		linear ^= k ^ others
		constant ^= field.Mul(k, others)
	}
	return field.QuadraticRoots(linear, constant)
}

// model2Keys returns the keys that fit the equations, if the zero window gives k0.
//
// The equations give each d_i and u_i, and φ_i is u_i plus the sum of all the φ.
// So only that sum is left to find.
func (r *run) model2Keys(e equations, k0 uint32) [][]byte {
	field, n := gf.Word, len(e.k)
	d := make([]uint32, n)
	u := make([]uint32, n)
	for i := range n {
		a, b := (i+1)%n, (i+2)%n
		d[i] = field.Sqrt(field.Div(field.Mul(e.s[i][a]^k0, e.s[i][b]^k0), e.s[a][b]^k0))
		u[i] = field.Div(e.k[i]^k0, d[i])
	}

	sbox := wlh.InverseSBox()
	var keys [][]byte
	for _, guess := range r.sumsFittingF(d, u) {
		r.result.Operations++
		words := make([]uint32, n)
		var sum, q uint32
		for i := range words {
			phi := u[i] ^ guess
			q ^= field.Mul(phi, sum)
			sum ^= phi
			words[i] = sbox.E(phi) // f(A, 0) is E(A), and the inverse S-box undoes itself.
		}
		if sum == guess && q == k0 {
			keys = append(keys, wordBytes(words))
		}
	}
	return keys
}

// sumsFittingF returns each sum of the φ under which every d_i is a difference
// that f can give (Eq. 8). f works on bytes, so each byte is tested alone. The
// inputs 0 and 1 are alike in f's top byte, so all 256 values of that one pass.
func (r *run) sumsFittingF(d, u []uint32) []uint32 {
	sbox := wlh.InverseSBox()
	one := wlh.F(1) ^ wlh.G(1)
	fits := func(j int, guess byte) bool {
		for i := range d {
			r.result.Operations++
			phi := byteOf(u[i], j) ^ guess
			if phi^sbox[sbox[phi]^byteOf(one, j)] != byteOf(d[i], j) {
				return false
			}
		}
		return true
	}
	sums := []uint32{0}
	for j := range 4 {
		var longer []uint32
		for guess := range 256 {
			if !fits(j, byte(guess)) {
				continue
			}
			for _, sum := range sums {
				longer = append(longer, withByte(sum, j, byte(guess)))
			}
		}
		sums = longer
	}
	return sums
}
