package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// Conversions between the stream and planes, a whole vector of lanes at a time.
// At unit 1 the lanes of each byte run from its last bit to its first, which is
// the order of a mask register.

// An operand of a conversion is a pointer, and how far it moves for each vector.
type operand struct {
	name string
	step int
}

func conversion(name, doc string, operands []operand, setUp func() func(at []Mem)) {
	signature := "func("
	for _, o := range operands {
		signature += o.name + " *byte, "
	}
	function(name, signature+"vectors int)", name+" "+doc)
	var at []Mem
	for _, o := range operands {
		at = append(at, pointer(o.name))
	}
	body := setUp()
	repeat(argument("vectors"), func() {
		body(at)
		for i, o := range operands {
			ADDQ(U32(o.step), at[i].Base)
		}
	})
	finish()
}

// conversions emits the four conversions for one vector width.
func conversions(width int, splitWords, joinWords, spreadBits, collectBits func() func(at []Mem)) {
	suffix, planes := fmt.Sprint(8*width), operand{"planes", width}
	conversion("splitWords"+suffix, "makes four planes of words.", []operand{planes, {"src", 4 * width}}, splitWords)
	conversion("joinWords"+suffix, "XORs src with the words in four planes.", []operand{planes, {"dst", 4 * width}, {"src", 4 * width}}, joinWords)
	conversion("spreadBits"+suffix, "gives each bit a lane with the 8 bits that start there. It reads 16 bytes ahead.",
		[]operand{planes, {"src", width / 8}}, spreadBits)
	conversion("collectBits"+suffix, "packs the top bit of each lane.", []operand{planes, {"dst", width / 8}}, collectBits)
}

func plane(at Mem, index int) Mem { return at.Offset(index * arrayStride) }

// pairShuffle gives each 16-bit lane the stream's byte lane/4 and the next, big-endian.
func pairShuffle() Mem { return constant("bytePairs", 64, func(i int) int { return i/8 + 1 - i%2 }) }

func convertAVX2() {
	transposeBytes := func() VecVirtual {
		return load256(constant("transposeBytes", 32, func(i int) int { return i%4*4 + i/4%4 }))
	}
	conversions(32,
		func() func([]Mem) {
			shuffle := transposeBytes()
			return func(at []Mem) {
				var x [4]VecVirtual
				for i := range x {
					x[i] = shuffle256(loadHalves(at[1].Offset(16*i), at[1].Offset(64+16*i)), shuffle)
				}
				for i, v := range transposeDwords(x) {
					VMOVDQU(v, plane(at[0], i))
				}
			}
		},
		func() func([]Mem) {
			return func(at []Mem) {
				var x [4]VecVirtual
				for i := range x {
					x[i] = load256(plane(at[0], i))
				}
				x = interleaveBytes(x)
				for i := range x {
					words := vec(four(VPERM2I128), U8(0x20+0x11*(i/2)), x[i%2*2+1], x[i%2*2])
					VMOVDQU(xor256(words, at[2].Offset(32*i)), at[1].Offset(32*i))
				}
			}
		},
		func() func([]Mem) {
			// Lane i wants its pair shifted right by i+1. A multiplication does that
			// into the low byte for the even lanes, and into the high byte for the odd.
			factors := func(name string, shift func(lane int) int) VecVirtual {
				return load256(constant(name, 32, func(i int) int { return 1 << shift(i%8&^1) >> (8 * (i % 2)) }))
			}
			even := factors("evenLaneFactors", func(lane int) int { return 15 - lane })
			odd := factors("oddLaneFactors", func(lane int) int { return 6 - lane })
			shuffle, oddBytes := load256(pairShuffle()), load256(constant("oddBytes", 32, func(i int) int { return -(i % 2) }))
			return func(at []Mem) {
				pairs := shuffle256(vec(VPBROADCASTQ, at[1]), shuffle)
				VMOVDQU(vec(four(VPBLENDVB), oddBytes, vec(VPMULLW, odd, pairs), vec(VPMULHUW, even, pairs)), at[0])
			}
		},
		func() func([]Mem) {
			return func(at []Mem) {
				bits := GP32()
				VPMOVMSKB(load256(at[0]), bits)
				MOVL(bits, at[1])
			}
		})
}

func convertAVX512() {
	// permute picks from the 128 bytes of a and b.
	permute := func(indices, a, b VecVirtual) VecVirtual {
		v := load512(indices)
		VPERMI2B(b, a, v)
		return v
	}
	indices := func(name string, at func(half, i int) int) (v [2]VecVirtual) {
		for half := range v {
			v[half] = load512(constant(fmt.Sprint(name, half), 64, func(i int) int { return at(half, i) }))
		}
		return v
	}
	// exchange returns the low (0) or the high (1) halves of a and b.
	exchange := func(half int, a, b VecVirtual) VecVirtual { return zmm(VSHUFI64X2, U8(0x44+0xaa*half), b, a) }
	conversions(64,
		func() func([]Mem) {
			twoPlanes := indices("twoPlanes", func(half, i int) int { return i%32*4 + 2*half + i/32 })
			return func(at []Mem) {
				var x [4]VecVirtual
				for i := range x {
					x[i] = load512(at[1].Offset(64 * i))
				}
				for pair, order := range twoPlanes {
					first, second := permute(order, x[0], x[1]), permute(order, x[2], x[3])
					for half := range 2 {
						VMOVDQU64(exchange(half, first, second), plane(at[0], 2*pair+half))
					}
				}
			}
		},
		func() func([]Mem) {
			sixteenWords := indices("sixteenWords", func(half, i int) int { return i%4*32 + 16*half + i/4 })
			return func(at []Mem) {
				var x [4]VecVirtual
				for i := range x {
					x[i] = load512(plane(at[0], i))
				}
				for half := range 2 {
					high, low := exchange(half, x[0], x[1]), exchange(half, x[2], x[3])
					for i, order := range sixteenWords {
						offset := 128*half + 64*i
						VMOVDQU64(xor512(permute(order, high, low), at[2].Offset(offset)), at[1].Offset(offset))
					}
				}
			}
		},
		func() func([]Mem) {
			shuffle, shifts := load512(pairShuffle()), load512(constant("bitShifts", 64, func(i int) int { return i%8 + 1 }))
			return func(at []Mem) {
				VMOVDQU64(zmm(VPMULTISHIFTQB, zmm(VPSHUFB, shuffle, zmm(VBROADCASTI32X4, at[1])), shifts), at[0])
			}
		},
		func() func([]Mem) {
			return func(at []Mem) {
				bits := K()
				VPMOVB2M(load512(at[0]), bits)
				KMOVQ(bits, at[1])
			}
		})
}
