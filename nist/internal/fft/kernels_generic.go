package fft

// kernels are the inner loops. The generic ones below say what each does.
type kernels struct {
	expand      func(dst []quad, words []uint64, pos, stride int)
	butterflies func(data []quad, p *pass)
	separate    func(a, b, z []quad, front, mirror []int32)
	transpose   func(dst []quad, stride int, src []quad, index []int32)
	twist       func(data []quad, start, step *quad)
	conjProduct func(dst, src []quad, index []int32, factors []quad)
	countBelow  func(data []quad, index []int32, limit float64) int
}

var genericKernels = kernels{
	expandGeneric, butterfliesGeneric, separateGeneric, transposeGeneric, twistGeneric, conjProductGeneric, countBelowGeneric,
}

// expandGeneric turns the eight bits at pos+i·stride into the real and then the
// imaginary parts of dst[i], as ±½.
func expandGeneric(dst []quad, words []uint64, pos, stride int) {
	for i := range dst {
		at := uint(pos + i*stride)
		bits := words[at/64]<<(at%64) | words[at/64+1]>>1>>(63-at%64)
		dst[i].re, dst[i].im = halfSigns[bits>>60], halfSigns[bits>>56&15]
	}
}

var halfSigns = func() (table [16][lanes]float64) {
	for nibble := range table {
		for l := range lanes {
			table[nibble][l] = float64(nibble>>(3-l)&1) - 0.5
		}
	}
	return table
}()

const (
	sin60  = 0.86602540378443864676
	cos72  = 0.30901699437494742410
	sin72  = 0.95105651629515357212
	cos144 = -0.80901699437494742410
	sin144 = 0.58778525229247312917
)

// butterfliesGeneric applies p to each block of data.
func butterfliesGeneric(data []quad, p *pass) {
	butterfly := [...]func([]quad, int, []point){2: radix2, 3: radix3, 4: radix4, 5: radix5}[p.radix]
	for start := 0; start < len(data); start += p.radix * p.span {
		for j := range p.span {
			butterfly(data[start+j:], p.span, p.twiddles[j*(p.radix-1):])
		}
	}
}

func radix2(x []quad, span int, w []point) {
	x0, x1 := &x[0], &x[span]
	w1 := w[0]
	for l := range lanes {
		a, b := x0.get(l), x1.get(l)
		x0.set(l, a.add(b))
		x1.set(l, a.sub(b).mul(w1))
	}
}

func radix3(x []quad, span int, w []point) {
	x0, x1, x2 := &x[0], &x[span], &x[2*span]
	w = w[:2]
	for l := range lanes {
		a, b, c := x0.get(l), x1.get(l), x2.get(l)
		sum := b.add(c)
		even, odd := a.sub(sum.scale(0.5)), b.sub(c).scale(sin60)
		x0.set(l, a.add(sum))
		x1.set(l, even.subI(odd).mul(w[0]))
		x2.set(l, even.addI(odd).mul(w[1]))
	}
}

func radix4(x []quad, span int, w []point) {
	x0, x1, x2, x3 := &x[0], &x[span], &x[2*span], &x[3*span]
	w = w[:3]
	for l := range lanes {
		a, b, c, d := x0.get(l), x1.get(l), x2.get(l), x3.get(l)
		sum0, diff0 := a.add(c), a.sub(c)
		sum1, diff1 := b.add(d), b.sub(d)
		x0.set(l, sum0.add(sum1))
		x1.set(l, diff0.subI(diff1).mul(w[0]))
		x2.set(l, sum0.sub(sum1).mul(w[1]))
		x3.set(l, diff0.addI(diff1).mul(w[2]))
	}
}

func radix5(x []quad, span int, w []point) {
	x0, x1, x2, x3, x4 := &x[0], &x[span], &x[2*span], &x[3*span], &x[4*span]
	w = w[:4]
	for l := range lanes {
		a, b, c, d, e := x0.get(l), x1.get(l), x2.get(l), x3.get(l), x4.get(l)
		sum1, diff1 := b.add(e), b.sub(e)
		sum2, diff2 := c.add(d), c.sub(d)
		even1 := a.add(sum1.scale(cos72)).add(sum2.scale(cos144))
		even2 := a.add(sum1.scale(cos144)).add(sum2.scale(cos72))
		odd1 := diff1.scale(sin72).add(diff2.scale(sin144))
		odd2 := diff1.scale(sin144).sub(diff2.scale(sin72))
		x0.set(l, a.add(sum1).add(sum2))
		x1.set(l, even1.subI(odd1).mul(w[0]))
		x2.set(l, even2.subI(odd2).mul(w[1]))
		x3.set(l, even2.addI(odd2).mul(w[2]))
		x4.set(l, even1.addI(odd1).mul(w[3]))
	}
}

// separateGeneric takes the transform z of a + ib, for real a and b, and writes
// twice the transforms of a and b.
func separateGeneric(a, b, z []quad, front, mirror []int32) {
	for k := range front {
		p := &z[front[k]]
		q := &z[mirror[k]]
		ak := &a[k]
		bk := &b[k]
		for l := range lanes {
			ak.set(l, point{p.re[l] + q.re[l], p.im[l] - q.im[l]})
			bk.set(l, point{p.im[l] + q.im[l], q.re[l] - p.re[l]})
		}
	}
}

// transposeGeneric takes the elements of src in the order of index, four at a
// time, and writes each such tile, transposed, stride quads after the last.
func transposeGeneric(dst []quad, stride int, src []quad, index []int32) {
	for t := range len(index) / lanes {
		tile := (*[lanes]quad)(dst[t*stride:])
		for i := range lanes {
			q := &src[index[t*lanes+i]]
			for l := range lanes {
				tile[l].set(i, q.get(l))
			}
		}
	}
}

// twistGeneric multiplies data[i] by start·step^i. The running product drifts
// by about one rounding error a step, and a strip has about √n steps.
func twistGeneric(data []quad, start, step *quad) {
	factor := *start
	for i := range data {
		q := &data[i]
		for l := range lanes {
			f := factor.get(l)
			q.set(l, q.get(l).mul(f))
			factor.set(l, f.mul(step.get(l)))
		}
	}
}

// conjProductGeneric sets dst[i] to the conjugate of src[index[i]]·factors[i].
func conjProductGeneric(dst, src []quad, index []int32, factors []quad) {
	for i, place := range index {
		d := &dst[i]
		s := &src[place]
		f := &factors[i]
		for l := range lanes {
			d.set(l, s.get(l).mul(f.get(l)).conj())
		}
	}
}

// countBelowGeneric counts the lanes of the indexed quads whose squared magnitude is below limit.
func countBelowGeneric(data []quad, index []int32, limit float64) (count int) {
	for _, place := range index {
		q := &data[place]
		for l := range lanes {
			if q.get(l).power() < limit {
				count++
			}
		}
	}
	return count
}
