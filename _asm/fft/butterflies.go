package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// A butterfly reads its inputs with in, and hands each output to out.
type butterfly func(in func(k int) quad, out func(k int, q quad))

// pass emits a kernel for one pass over some blocks. The last pass has a span
// of one, and no twiddle factors.
func pass(radix int, twiddled bool, b butterfly) {
	if !twiddled {
		function(radixName(radix, twiddled), "func(data *float64, blocks int)")
		data := argument("data")
		repeat(argument("blocks"), func() {
			at := func(k int) Mem { return Mem{Base: data, Disp: k * quadSize} }
			b(func(k int) quad { return load(at(k)) }, func(k int, q quad) { q.store(at(k)) })
			advance(radix*quadSize, data)
		})
		leave()
		return
	}

	function(radixName(radix, twiddled), "func(data *float64, blocks, span int, twiddles *float64)")
	data := argument("data")
	stride := argument("span")
	triple := GP64()
	SHLQ(U8(6), stride)
	LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, triple)
	at := []Mem{
		{Base: data},
		{Base: data, Index: stride, Scale: 1},
		{Base: data, Index: stride, Scale: 2},
		{Base: data, Index: triple, Scale: 1},
		{Base: data, Index: stride, Scale: 4},
	}
	repeat(argument("blocks"), func() {
		twiddles, left := argument("twiddles"), argument("span")
		Label("butterfly")
		b(func(k int) quad { return load(at[k]) }, func(k int, q quad) {
			if k > 0 {
				q = q.mul(broadcast(Mem{Base: twiddles, Disp: (k - 1) * pointSize}))
			}
			q.store(at[k])
		})
		advance(quadSize, data)
		advance((radix-1)*pointSize, twiddles)
		DECQ(left)
		JNZ(LabelRef("butterfly"))
		LEAQ(at[radix-1], data)
	})
	leave()
}

func radix2(in func(int) quad, out func(int, quad)) {
	a, b := in(0), in(1)
	out(0, a.add(b))
	out(1, a.sub(b))
}

func radix3(in func(int) quad, out func(int, quad)) {
	a, b, c := in(0), in(1), in(2)
	sum := b.add(c)
	even := a.sub(sum.scale(constant("half", 0.5)))
	odd := b.sub(c).scale(constant("sin60", 0.86602540378443864676))
	out(0, a.add(sum))
	out(1, even.subI(odd))
	out(2, even.addI(odd))
}

func radix4(in func(int) quad, out func(int, quad)) {
	a, b, c, d := in(0), in(1), in(2), in(3)
	sum0, diff0, sum1, diff1 := a.add(c), a.sub(c), b.add(d), b.sub(d)
	out(0, sum0.add(sum1))
	out(1, diff0.subI(diff1))
	out(2, sum0.sub(sum1))
	out(3, diff0.addI(diff1))
}

func radix5(in func(int) quad, out func(int, quad)) {
	cos72, sin72 := constant("cos72", 0.30901699437494742410), constant("sin72", 0.95105651629515357212)
	cos144, sin144 := constant("cos144", -0.80901699437494742410), constant("sin144", 0.58778525229247312917)
	b, e := in(1), in(4)
	sum1, diff1 := b.add(e), b.sub(e)
	c, d := in(2), in(3)
	sum2, diff2 := c.add(d), c.sub(d)
	odd1 := diff1.scale(sin72).add(diff2.scale(sin144))
	odd2 := diff1.scale(sin144).sub(diff2.scale(sin72))
	a := in(0)
	out(0, a.add(sum1).add(sum2))
	even1 := a.add(sum1.scale(cos72)).add(sum2.scale(cos144))
	even2 := a.add(sum1.scale(cos144)).add(sum2.scale(cos72))
	out(1, even1.subI(odd1))
	out(4, even1.addI(odd1))
	out(2, even2.subI(odd2))
	out(3, even2.addI(odd2))
}
