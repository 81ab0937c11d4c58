package main

// A unit uses only the top of its AES block, so the last rounds can be shared.
//
// Byte 4c+r of a block is row r of column c. The first column that a round gives
// out depends only on the diagonal that it takes in: bytes 0, 5, 10 and 15. So
// the diagonals of four blocks, folded into one, go through a round together.
// At unit 32 that is the last round. At unit 8 it is the last but one, and then
// the first bytes of sixteen blocks share the last: AES-128 takes 8 + 1/4 + 1/16
// instructions a block in place of 10.

import (
	"fmt"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Round keys are counted from the end, where all key sizes agree.
const (
	lastKey       = -1
	lastKeyButOne = -2
	lastKeyButTwo = -3
	firstFixedKey = -10 // AES-128's first round; longer keys have more before it
)

// inFlight is how many vectors go through the rounds together: enough for two
// AES units with a latency of four cycles.
const inFlight = 8

// A function is an assembly function being written, which has the round keys.
type function struct {
	width
	keys, keysEnd reg.Register
	foldMasks     [4]reg.Register // for AVX-512: the bytes that each block fills
	labels        int
}

// newFunction starts a function whose first parameter is the round keys.
func newFunction(w width, name string, unit int, parameters string) *function {
	asm.TEXT(fmt.Sprintf("%sUnit%d%v", name, unit, w), asm.NOSPLIT, "func(keys [][16]byte, "+parameters+")")
	f := &function{width: w}
	f.keys = asm.Load(asm.Param("keys").Base(), asm.GP64())
	f.keysEnd = asm.Load(asm.Param("keys").Len(), asm.GP64())
	asm.SHLQ(operand.U8(4), f.keysEnd)
	asm.ADDQ(f.keys, f.keysEnd)
	if w == zmm && unit < 128 {
		f.loadFoldMasks()
	}
	return f
}

// label returns a new name for a label.
func (f *function) label(name string) string {
	f.labels++
	return fmt.Sprint(name, f.labels)
}

// repeat runs body count times, which must be one or more, and uses up count.
func (f *function) repeat(name string, count reg.Register, body func()) {
	top := f.label(name)
	asm.Label(top)
	body()
	asm.DECQ(count)
	asm.JNZ(operand.LabelRef(top))
}

func (f *function) forEachBit(body func()) {
	count := asm.GP64()
	asm.MOVQ(operand.U32(8), count)
	f.repeat("bit", count, body)
}

func (f *function) firstKey() vector { return f.broadcast(memory{Base: f.keys}) }

func (f *function) key(index int) vector {
	return f.broadcast(memory{Base: f.keysEnd, Disp: index * blockSize})
}

// rounds takes states, which hold the first key, through the round of key final.
func (f *function) rounds(states []vector, final int) {
	all := func(key vector) {
		for _, state := range states {
			f.round(state, key)
		}
	}
	key, end := asm.GP64(), asm.GP64()
	extra, test := f.label("longKeyRound"), f.label("nextKey")
	asm.MOVQ(f.keys, key)
	asm.LEAQ(memory{Base: f.keysEnd, Disp: firstFixedKey * blockSize}, end)
	asm.JMP(operand.LabelRef(test))
	asm.Label(extra)
	all(f.broadcast(memory{Base: key}))
	asm.Label(test)
	asm.ADDQ(operand.U8(blockSize), key)
	asm.CMPQ(key, end)
	asm.JNE(operand.LabelRef(extra))

	for index := firstFixedKey; index <= final; index++ {
		all(f.key(index))
	}
}

// shiftedColumn is the column to which ShiftRows takes byte i.
func shiftedColumn(i int) int { return (i/4 - i%4 + 4) % 4 }

// shiftedRows is the place to which ShiftRows takes byte i.
func shiftedRows(i int) int { return 4*shiftedColumn(i) + i%4 }

// fold merges the diagonals of four states, so that the next round puts the
// first column of states[j] in column j. It uses up the states.
func (f *function) fold(states []vector) vector {
	a, b, c, d := states[0], states[1], states[2], states[3]
	if f.width == zmm {
		diagonal := f.load(f.constant("diagonal", func(_, i int) int { return 5 * (i % 4) }))
		for j := 1; j < 4; j++ {
			asm.VPSHUFB(diagonal, states[j], f.foldMasks[j], a)
		}
		return a
	}

	// Rotate state j by j columns. Then a and c share no word, nor do b and d.
	rotations := []operand.U8{1: 0b10_01_00_11, 2: 0b01_00_11_10, 3: 0b00_11_10_01}
	const wordsOfC, wordsOfD = operand.U8(0b01011010), operand.U8(0b01101001)
	oddStates := f.constant("oddStates", func(_, i int) int { return 0xff * (shiftedColumn(i) % 2) })
	if f.width == ymm {
		for j := 1; j < 4; j++ {
			asm.VPSHUFD(rotations[j], states[j], states[j])
		}
		asm.VPBLENDW(wordsOfC, c, a, a)
		asm.VPBLENDW(wordsOfD, d, b, b)
		asm.VPBLENDVB(f.load(oddStates), b, a, a)
		return a
	}
	for j := 1; j < 4; j++ {
		asm.PSHUFD(rotations[j], states[j], states[j])
	}
	asm.PBLENDW(wordsOfC, c, a)
	asm.PBLENDW(wordsOfD, d, b)
	asm.PXOR(a, b)
	asm.PAND(inRegister(oddStates), b)
	asm.PXOR(b, a)
	return a
}

func (f *function) loadFoldMasks() {
	for j := 1; j < 4; j++ {
		var mask uint64
		for i := range int(zmm) {
			if shiftedColumn(i%blockSize) == j {
				mask |= 1 << i
			}
		}
		bits := asm.GP64()
		f.foldMasks[j] = asm.K()
		asm.MOVQ(operand.U64(mask), bits)
		asm.KMOVQ(bits, f.foldMasks[j])
	}
}

// A blockSource returns the blocks at an offset into the wire, XORed with key.
type blockSource func(offset int, key vector) vector

// foldedBytes takes the blocks at offsets 0 to count-1 through all rounds but the
// last. It calls use for each four, with their first bytes atop the columns.
func (f *function) foldedBytes(blocks blockSource, count int, use func(offset int, folded vector)) {
	for start := 0; start < count; start += inFlight {
		states := make([]vector, min(count, inFlight))
		key := f.firstKey()
		for i := range states {
			states[i] = blocks(start+i, key)
		}
		f.rounds(states, lastKeyButTwo)
		key = f.key(lastKeyButOne)
		for i := 0; i < len(states); i += 4 {
			folded := f.fold(states[i:])
			f.round(folded, key)
			use(start+i, folded)
		}
	}
}

// gatherBytes returns the state whose last round gives a byte of keystream for
// each of count offsets. Those of lane l come out from byte l*laneStep of that
// lane, and the rest of the state is zero.
func (f *function) gatherBytes(blocks blockSource, count, laneStep int) vector {
	var gathered vector
	f.foldedBytes(blocks, count, func(offset int, folded vector) {
		f.shuffle(folded, f.constant(fmt.Sprintf("place%dStep%d", offset, laneStep), func(lane, i int) int {
			if column := shiftedRows(i) - lane*laneStep - offset; 0 <= column && column < 4 {
				return 4 * column
			}
			return zeroByte
		}))
		if gathered == nil {
			gathered = folded
		} else {
			f.xor(gathered, folded)
		}
	})
	return gathered
}

// gatherChunk is gatherBytes for 16 offsets that the lanes share out in equal
// runs. Every lane of the result holds all 16.
func (f *function) gatherChunk(blocks blockSource) vector {
	run := blockSize / f.lanes()
	switch f.width {
	case xmm:
		return f.gatherBytes(blocks, run, 0)
	case ymm:
		gathered, swapped := f.gatherBytes(blocks, run, run), f.vector()
		asm.VPERM2I128(operand.U8(1), gathered, gathered, swapped)
		f.xor(gathered, swapped)
		return gathered
	}
	gathered := f.vector()
	f.foldedBytes(blocks, run, func(_ int, folded vector) {
		asm.VPERMB(folded, f.load(f.constant("placeAcrossLanes", func(_, i int) int { return 4 * shiftedRows(i) })), gathered)
	})
	return gathered
}

// beforeLastRound returns, for each source, the state whose last round gives
// 16 bytes of keystream in each lane.
func (f *function) beforeLastRound(unit int, sources []blockSource) []vector {
	if unit == 8 {
		return []vector{f.gatherBytes(sources[0], blockSize, 0)}
	}
	var states []vector
	key := f.firstKey()
	for _, blocks := range sources {
		for offset := 0; offset < blockSize; offset += unit / 8 {
			states = append(states, blocks(offset, key))
		}
	}
	f.rounds(states, lastKeyButOne)
	if unit == 128 {
		return states
	}
	var folded []vector
	for i := range sources {
		folded = append(folded, f.fold(states[4*i:]))
	}
	return folded
}

// sourcesInFlight is how many sources it takes to keep the AES units busy.
func sourcesInFlight(unit int) int { return max(1, inFlight*unit/128) }
