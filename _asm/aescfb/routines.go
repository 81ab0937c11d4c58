package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A routine is a function with the signature of package aescfb's type routine.
type routine struct {
	*function
	dst, src, wire memory
}

func newRoutine(w width, name string, unit int) routine {
	f := newFunction(w, name, unit, "dst, src, wire *byte, steps, stride int")
	pointer := func(name string) memory { return memory{Base: parameter(name)} }
	return routine{f, pointer("dst"), pointer("src"), pointer("wire")}
}

func parameter(name string) reg.Register { return asm.Load(asm.Param(name), asm.GP64()) }

// forEachStep ends the routine with its main loop.
func (r routine) forEachStep(body func()) {
	stride := parameter("stride")
	r.repeat("step", parameter("steps"), func() {
		body()
		for _, pointer := range []memory{r.dst, r.src, r.wire} {
			asm.ADDQ(stride, pointer.Base)
		}
	})
	r.ret()
}

// wideRoutine loads its blocks straight from the wire: a vector loaded at any
// offset holds blocks that are 16 bytes apart, one for each lane of the output.
func wideRoutine(w width, unit int) {
	r := newRoutine(w, "wide", unit)
	r.forEachStep(func() {
		sources := make([]blockSource, sourcesInFlight(unit))
		for i := range sources {
			sources[i] = func(offset int, key vector) vector { return r.xored(r.wire.Offset(i*int(w)+offset), key) }
		}
		states := r.beforeLastRound(unit, sources)
		key := r.key(lastKey)
		for i, state := range states {
			r.lastRound(state, r.xored(r.src.Offset(i*int(w)), key))
			r.move(r.dst.Offset(i*int(w)), state)
		}
	})
}

// lanesRoutine is wideRoutine for encryption. It takes a step in each message
// in turn, so that a store is long done when unaligned loads come to read it.
// A 48-byte window lets a message advance 32 bytes, so a zmm holds two.
func lanesRoutine(w width, unit int) {
	f := newFunction(w, "lanes", unit, "messages [][]byte, window, steps int")
	const sliceSize = 24
	stepBytes := min(w, ymm)
	perVector := int(w / stepBytes)

	first := asm.Load(asm.Param("messages").Base(), asm.GP64())
	end := asm.Load(asm.Param("messages").Len(), asm.GP64())
	asm.IMUL3Q(operand.U8(sliceSize), end, end)
	asm.ADDQ(first, end)
	wireAt := asm.GP64()
	textAt := parameter("window")
	current := asm.GP64()
	asm.XORQ(wireAt, wireAt)

	// locate returns a position in each of the messages of vector i.
	locate := func(i int, position reg.Register) []memory {
		places := make([]memory, perVector)
		for j := range places {
			places[j] = memory{Base: asm.GP64()}
			asm.MOVQ(memory{Base: current, Disp: (i*perVector + j) * sliceSize}, places[j].Base)
			asm.ADDQ(position, places[j].Base)
		}
		return places
	}

	f.repeat("step", parameter("steps"), func() {
		asm.MOVQ(first, current)
		asm.Label("message")
		sources := make([]blockSource, sourcesInFlight(unit))
		for i := range sources {
			var wire []memory
			sources[i] = func(offset int, key vector) vector {
				// The addresses are loaded at their first use. There are too few
				// registers to hold those of all sources from the start.
				if wire == nil {
					wire = locate(i, wireAt)
				}
				return f.xoredParts(wire, offset, key)
			}
		}
		states := f.beforeLastRound(unit, sources)
		key := f.key(lastKey)
		for i, state := range states {
			text := locate(i, textAt)
			f.lastRound(state, f.xoredParts(text, 0, key))
			f.storeParts(text, state)
		}
		asm.ADDQ(operand.U32(len(sources)*perVector*sliceSize), current)
		asm.CMPQ(current, end)
		asm.JNE(operand.LabelRef("message"))
		asm.ADDQ(operand.U8(stepBytes), wireAt)
		asm.ADDQ(operand.U8(stepBytes), textAt)
	})
	f.ret()
}

// xoredParts is xored for a vector that lies in one place, or a zmm that lies in two.
func (w width) xoredParts(parts []memory, offset int, key vector) vector {
	if len(parts) == 1 {
		return w.xored(parts[0].Offset(offset), key)
	}
	v := w.vector()
	asm.VBROADCASTI64X4(parts[0].Offset(offset), v)
	asm.VINSERTI64X4(operand.U8(1), parts[1].Offset(offset), v, v)
	w.xor(v, key)
	return v
}

func (w width) storeParts(parts []memory, v vector) {
	if len(parts) == 1 {
		w.move(parts[0], v)
		return
	}
	asm.VMOVDQU(v.AsY(), parts[0])
	asm.VEXTRACTI64X4(operand.U8(1), v, parts[1])
}

// A chunk is the 32 bytes of wire from which the keystream for 16 bytes of text is
// computed. The lanes share out those 16 offsets, and each lane holds the chunk from
// its own first offset on.
type chunk struct{ low, high vector }

// newChunk makes a chunk of two blocks, each in every lane.
func (w width) newChunk(older, newer vector) chunk {
	if w == xmm {
		return chunk{older, newer}
	}
	return w.chunkAfter(w.fromLaneStart(older), newer)
}

// chunkAfter makes the chunk that ends in newer, given the high half of the one before.
func (w width) chunkAfter(high, newer vector) chunk {
	low := w.vector()
	asm.VPSHUFB(w.laneShift("shiftUp", -blockSize), newer, low)
	w.xor(low, high)
	return chunk{low, w.fromLaneStart(newer)}
}

// fromLaneStart drops, from each lane, the bytes before its share.
func (w width) fromLaneStart(block vector) vector {
	v := w.vector()
	asm.VPSHUFB(w.laneShift("shiftDown", 0), block, v)
	return v
}

// laneShift is the shuffle that starts each lane at its share, plus offset.
func (w width) laneShift(name string, offset int) memory {
	return w.constant(name, func(lane, i int) int {
		if index := i + lane*blockSize/w.lanes() + offset; 0 <= index && index < blockSize {
			return index
		}
		return zeroByte
	})
}

func (w width) blocksOf(c chunk) blockSource {
	return func(offset int, key vector) vector {
		if offset == 0 {
			return w.xored(c.low, key)
		}
		block := w.aligned(c.low, c.high, offset)
		w.xor(block, key)
		return block
	}
}

// chunkRoutine takes 16 bytes a step. It reads the wire just as earlier steps
// wrote it, in whole blocks, so that the stores are forwarded to the loads.
func chunkRoutine(w width, unit int) {
	r := newRoutine(w, "chunk", unit)
	r.forEachStep(func() {
		c := chunk{low: r.broadcast(r.wire)}
		if unit < 128 {
			c = r.newChunk(c.low, r.broadcast(r.wire.Offset(blockSize)))
		}
		r.storeBlock(r.dst, r.xorChunk(unit, c))
	})
}

// window48Routine is chunkRoutine for encrypting at unit 8 with a 48-byte
// window, which it keeps in registers. No chunk needs the one just before it, so
// the rounds of each overlap the folds of the last.
func window48Routine(w width) {
	r := newRoutine(w, "window48", 8)
	oldest := r.fromLaneStart(r.broadcast(r.wire))
	middle, newest := r.broadcast(r.wire.Offset(blockSize)), r.broadcast(r.wire.Offset(2*blockSize))
	r.forEachStep(func() {
		c := r.chunkAfter(oldest, middle)
		r.move(oldest, c.high)
		r.move(middle, newest)
		r.move(newest, r.xorChunk(8, c))
		r.storeBlock(r.dst, newest)
	})
}

// xorChunk returns 16 bytes of src XORed with their keystream, in every lane.
func (r routine) xorChunk(unit int, c chunk) vector {
	var state vector
	switch unit {
	case 1:
		bits := r.keystreamBits(c)
		r.xor(bits, r.broadcast(r.src))
		return bits
	case 8:
		state = r.gatherChunk(r.blocksOf(c))
	default:
		state = r.beforeLastRound(unit, []blockSource{r.blocksOf(c)})[0]
	}
	key := r.key(lastKey)
	r.xor(key, r.broadcast(r.src))
	r.lastRound(state, key)
	return state
}

// keystreamBits runs unit 8 on the chunk shifted by each of 0 to 7 bits, and
// keeps the top bit of each byte. It uses up the chunk.
func (f *function) keystreamBits(c chunk) vector {
	bits := f.load(c.low) // The value does not matter, since all of it is shifted out.
	f.forEachBit(func() {
		state := f.gatherChunk(f.blocksOf(c))
		f.lastRound(state, f.key(lastKey))
		f.shiftInTopBits(bits, state)
		f.shiftInTopBits(c.low, f.aligned(c.low, c.high, 1))
		f.shiftInTopBits(c.high, f.aligned(c.high, c.high, 1))
	})
	return bits
}
