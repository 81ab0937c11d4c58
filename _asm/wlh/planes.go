package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The plane engine. A lane is one position of the stream, and its 32-bit word
// is spread over four planes, a byte in each; plane 0 is the least significant.
// Each map is one pass over all lanes.
//
// G adds a map's high half, from some lanes back, to the input of its low half.
// So a pass ends with the next map half done: its high planes through the
// S-box, and its low planes not yet. The next pass then finds G as an unaligned
// load. Passes work in place, and run backwards so as not to overwrite it.
//
// F on planes is a cyclic convolution: plane j of the result is the sum of
// M_k(plane j-k), for four linear maps on bytes. Bytes stay in the S-box's own
// basis throughout, because the changes of basis are part of those maps.

// A loop is one pass. If it has an entry, that is emitted once lane is the first
// vector's, and may start work that the body finishes a vector later.
type loop struct{ entry, body func() }

// A planeSet emits each pass. Each method loads what it can ahead of the loop.
type planeSet interface {
	// first starts map 1 from the ciphertext.
	first(input [4]Mem) loop
	// next finishes a map and starts the one after. With rotate, it also stores
	// the finished map's term of Eq. 21b.
	next(rotate bool) loop
	// output finishes map N and stores the keystream.
	output() loop
	// outputTop finishes map N-1 and stores the keystream's top plane, for
	// which map N needs no G.
	outputTop() loop
}

// A pass has the addresses that all bodies use.
type pass struct {
	workspace Mem
	delayed   Mem // the workspace's address minus G's delay
	key       Mem // the next key word's record
	lane      Register
	offset    int // added to lane
}

// back returns the pass as it will be after that many more lanes. Passes run
// backwards, so its addresses are lower.
func (p pass) back(lanes int) pass {
	p.offset -= lanes
	return p
}

func (p pass) array(at, index int) Mem {
	return p.workspace.Offset(at+index*arrayStride+p.offset).Idx(p.lane, 1)
}

func (p pass) delayedHigh(index int) Mem {
	return p.delayed.Offset(atHigh+index*arrayStride+p.offset).Idx(p.lane, 1)
}

// keyAt returns plane j of the key word that is ahead words after the next.
func (p pass) keyAt(ahead, j int) Mem { return p.key.Offset(ahead*keySize + 16*j) }

// keystream returns plane j. In memory the most significant comes first.
func (p pass) keystream(j int) Mem { return p.array(atKeystream, 3-j) }

func planes(f flavour) {
	function("planes"+f.name, "func(workspace, input *byte, stride, lanes, delay, maps int, topOnly bool)",
		"planes"+f.name+" takes lanes through every map. The input's planes lie stride bytes",
		"apart, and G reaches delay lanes back, into the previous call if need be.")
	p := pass{workspace: pointer("workspace"), delayed: Mem{Base: GP64()}, key: Mem{Base: GP64()}, lane: GP64()}
	lanes := argument("lanes")
	delay := argument("delay")
	carry := GP64()
	MOVQ(p.workspace.Base, p.delayed.Base)
	SUBQ(delay, p.delayed.Base)
	LEAQ(p.workspace.Offset(atKeys), p.key.Base)
	LEAQ(p.workspace.Offset(atCarries), carry)

	var set planeSet
	width := 32
	highArrays := 4
	move := two(VMOVDQU)
	vector := YMM
	if f.avx512 {
		width = 64
		highArrays = 2
		move = VMOVDQU64
		vector = ZMM
		set = planes512{newAVX512(f, p.workspace), p}
	} else {
		set = planes256{newAVX2(f, p.workspace), p}
	}

	// backwards runs a loop over the vectors that hold count lanes.
	backwards := func(count Register, l loop) {
		top := newLabel("vector")
		LEAQ(Mem{Base: count, Disp: -1}, p.lane)
		ANDQ(I8(-width), p.lane)
		if l.entry != nil {
			l.entry()
		}
		Label(top)
		l.body()
		SUBQ(U8(width), p.lane)
		JGE(LabelRef(top))
	}
	run := func(l loop) {
		backwards(lanes, l)
		ADDQ(U8(keySize), p.key.Base)
	}

	// A carry is the end of a map's high planes, kept for the next call's G.
	ADDQ(U8(width-1), delay)
	ANDQ(I8(-width), delay)
	before, end := GP64(), GP64()
	LEAQ(p.workspace.Offset(atHigh), before)
	SUBQ(delay, before)
	LEAQ(Mem{Base: before, Index: lanes, Scale: 1}, end)
	copyHigh := func(from Register, fromStride int, to Register, toStride int) {
		backwards(delay, loop{body: func() {
			for i := range highArrays {
				v := into(vector(), move, []Op{Mem{Base: from, Index: p.lane, Scale: 1, Disp: i * fromStride}})
				move(v, Mem{Base: to, Index: p.lane, Scale: 1, Disp: i * toStride})
			}
		}})
	}
	resume := func(l loop) {
		copyHigh(carry, maxDelay, before, arrayStride)
		copyHigh(end, arrayStride, carry, maxDelay)
		ADDQ(U32(carrySize), carry)
		run(l)
	}

	Comment("Map 1.")
	var input [4]Mem
	stride := argument("stride")
	for j, base := 3, argument("input"); j >= 0; j-- {
		input[j] = Mem{Base: base, Index: p.lane, Scale: 1}
		if j > 0 {
			next := GP64()
			LEAQ(Mem{Base: base, Index: stride, Scale: 1}, next)
			base = next
		}
	}
	run(set.first(input))

	Comment("Maps 2 to N-1.")
	middle := argument("maps")
	SUBQ(U8(2), middle)
	JZ(LabelRef("last"))
	repeat(middle, func() { resume(set.next(false)) })

	Label("last")
	topOnly := Load(Param("topOnly"), GP8())
	TESTB(topOnly, topOnly)
	JNZ(LabelRef("top"))
	Comment("Map N, then the output function.")
	resume(set.next(true))
	resume(set.output())
	finish()

	Label("top")
	resume(set.outputTop())
	finish()
}
