package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// expand emits the kernel that turns bits into ±½, by moving each to the sign of a lane.
func expand() {
	function("expandAVX2", "func(dst *float64, count int, words *uint64, pos, stride int)")
	dst, words, pos, stride := argument("dst"), argument("words"), argument("pos"), argument("stride")
	signs, negativeHalf := YMM(), YMM()
	VMOVUPD(signBits(), signs)
	VMOVUPD(constant("negativeHalf", -0.5), negativeHalf)
	shifts := []Mem{vector("firstNibble", [4]uint64{0, 1, 2, 3}), vector("secondNibble", [4]uint64{4, 5, 6, 7})}
	repeat(argument("count"), func() {
		index := GP64()
		high := GP64()
		low := GP64()
		back := GP64()
		bits := YMM()
		MOVQ(pos, index)
		SHRQ(U8(6), index)
		SHLXQ(pos, Mem{Base: words, Index: index, Scale: 8}, high)
		MOVQ(Mem{Base: words, Index: index, Scale: 8, Disp: 8}, low)
		MOVQ(pos, back)
		NOTQ(back)
		SHRQ(U8(1), low)
		SHRXQ(back, low, low)
		ORQ(low, high)
		VMOVQ(high, bits.AsX())
		VPBROADCASTQ(bits.AsX(), bits)
		for i, shift := range shifts {
			lanes := YMM()
			VPSLLVQ(shift, bits, lanes)
			VPAND(signs, lanes, lanes)
			VPXOR(negativeHalf, lanes, lanes)
			VMOVUPD(lanes, Mem{Base: dst, Disp: i * quadSize / 2})
		}
		ADDQ(stride, pos)
		advance(quadSize, dst)
	})
	leave()
}

func separate() {
	function("separateAVX2", "func(a, b, z *float64, front, mirror *int32, count int)")
	a, b, z, front, mirror := argument("a"), argument("b"), argument("z"), argument("front"), argument("mirror")
	repeat(argument("count"), func() {
		p, q := load(indexed(z, Mem{Base: front})), load(indexed(z, Mem{Base: mirror}))
		quad{add(p.re, q.re), sub(p.im, q.im)}.store(Mem{Base: a})
		quad{add(p.im, q.im), sub(q.re, p.re)}.store(Mem{Base: b})
		advance(quadSize, a, b)
		advance(indexSize, front, mirror)
	})
	leave()
}

// transpose emits a kernel whose writes lie too far apart for a hardware prefetcher to
// follow. So the kernel either prefetches itself or, if uncached is set, writes whole
// cache lines straight to memory.
func transpose(name string, uncached bool) {
	function(name, "func(dst *float64, stride int, src *float64, index *int32, tiles int)")
	dst, stride, src, index := argument("dst"), argument("stride"), argument("src"), argument("index")
	SHLQ(U8(6), stride)
	repeat(argument("tiles"), func() {
		var rows [4]Mem
		for i := range rows {
			rows[i] = indexed(src, Mem{Base: index, Disp: i * indexSize})
		}
		re, im := transposed(rows, 0), transposed(rows, quadSize/2)
		for l := range 4 {
			at := Mem{Base: dst, Disp: l * quadSize}
			if uncached {
				VMOVNTPD(re[l], at)
				VMOVNTPD(im[l], at.Offset(quadSize/2))
			} else {
				PREFETCHT0(at.Idx(stride, 4))
				quad{re[l], im[l]}.store(at)
			}
		}
		ADDQ(stride, dst)
		advance(4*indexSize, index)
	})
	if uncached {
		SFENCE()
	}
	leave()
}

// transposed loads a 4×4 matrix by columns. Loading by halves saves the shuffles across lanes.
func transposed(rows [4]Mem, offset int) (columns [4]reg.VecVirtual) {
	for half := range 2 {
		var pairs [2]reg.VecVirtual
		for i := range pairs {
			pairs[i] = YMM()
			VMOVUPD(rows[i].Offset(offset+16*half), pairs[i].AsX())
			VINSERTF128(U8(1), rows[i+2].Offset(offset+16*half), pairs[i], pairs[i])
		}
		columns[2*half] = apply(VUNPCKLPD, pairs[0], pairs[1])
		columns[2*half+1] = apply(VUNPCKHPD, pairs[0], pairs[1])
	}
	return columns
}

func twist() {
	function("twistAVX2", "func(data *float64, count int, start, step *float64)")
	data := argument("data")
	factor, step := load(Mem{Base: argument("start")}), load(Mem{Base: argument("step")})
	repeat(argument("count"), func() {
		PREFETCHT0(Mem{Base: data, Disp: 32 * quadSize})
		next := factor.mul(step)
		load(Mem{Base: data}).mul(factor).store(Mem{Base: data})
		VMOVAPD(next.re, factor.re)
		VMOVAPD(next.im, factor.im)
		advance(quadSize, data)
	})
	leave()
}

func conjProduct() {
	function("conjProductAVX2", "func(dst, src *float64, index *int32, factors *float64, count int)")
	dst, src, index, factors := argument("dst"), argument("src"), argument("index"), argument("factors")
	repeat(argument("count"), func() {
		product := load(indexed(src, Mem{Base: index})).mul(load(Mem{Base: factors}))
		quad{product.re, apply(VXORPD, product.im, signBits())}.store(Mem{Base: dst})
		advance(quadSize, dst, factors)
		advance(indexSize, index)
	})
	leave()
}

func countBelow() {
	const lessThan = 1
	function("countBelowAVX2", "func(data *float64, index *int32, count int, limit float64, tally *[4]int)")
	data := argument("data")
	index := argument("index")
	limit := YMM()
	tally := YMM()
	Load(Param("limit"), limit.AsX())
	VBROADCASTSD(limit.AsX(), limit)
	VPXOR(tally, tally, tally)
	repeat(argument("count"), func() {
		q, below := load(indexed(data, Mem{Base: index})), YMM()
		VCMPPD(U8(lessThan), limit, add(mul(q.re, q.re), mul(q.im, q.im)), below)
		VPSUBQ(below, tally, tally)
		advance(indexSize, index)
	})
	VMOVDQU(tally, Mem{Base: argument("tally")})
	leave()
}
