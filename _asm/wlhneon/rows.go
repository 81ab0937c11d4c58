package main

// The row routines take a block of rows through one map after another. A row is
// sixteen words as four planes: vector j holds byte j of each, top byte first.

func rowRoutines() []routine {
	const parameters = "c *neonConstants, memory *neonMemory, work, out, in *byte, rows, outStep, inStep, planeStep int"
	return []routine{
		{"decrypt32", parameters, 72, rows{lag: 1, wholeWords: true}.body},
		{"decrypt8", parameters, 72, rows{lag: 4}.body},
		{"laneWords", parameters, 72, rows{lag: rowLanes, wholeWords: true}.body},
		{"laneTops", parameters, 72, rows{lag: rowLanes}.body},
	}
}

const rowLanes = 16

type rows struct {
	lag        int  // how many lanes back a word's predecessor is, which G reads
	wholeWords bool // otherwise only the keystream's top plane is wanted
}

const (
	rowIn  vector = 0 // four planes
	rowOut vector = 4 // four planes
	held   vector = 8 // the two high planes that this map gave for the row before
)

const (
	rowSource = "R1"
	rowTarget = "R2"
	rowsLeft  = "R3"
	mapsLeft  = "R4"
	planeKeys = "R5" // this map's
	mapMemory = "R6" // this map's
	nextPlane = "R7" // from one source plane to the next
	nextRow   = "R8" // from a source row's last plane to the next one's first
	work      = "R9"
	rowCount  = "R10"
	outStep   = "R11"
)

func (r rows) body(s sbox) code {
	loadHeld := line("FLDPQ (%s), (F%d, F%d)", mapMemory, held, held+1)
	storeHeld := line("FSTPQ.P (F%d, F%d), 32(%s)", held, held+1, mapMemory)
	high := r.highPlanes()
	c := join(
		line("MOVD memory+8(FP), %s", mapMemory),
		line("MOVD work+16(FP), %s", work),
		line("MOVD in+32(FP), %s", rowSource),
		line("MOVD rows+40(FP), %s", rowCount),
		line("MOVD outStep+48(FP), %s", outStep),
		line("MOVD inStep+56(FP), %s", nextRow),
		line("MOVD planeStep+64(FP), %s", nextPlane),
		line("SUB %s<<2, %s", nextPlane, nextRow),
		line("ADD %s, %s", nextPlane, nextRow),
		line("ADD $neonConstants_planeKeys, %s, %s", constants, planeKeys),
		line("MOVD %s, %s", constant("maps"), mapsLeft),
		line("SUB $1, %s", mapsLeft),

		line("nextMap:"),
		line("MOVD %s, %s", work, rowTarget),
		loadHeld,
		forEachRow("nextRow", join(
			r.applyMap(s),
			line("FSTPQ (F%d, F%d), 32(%s)", rowOut+2, rowOut+3, rowTarget),
			line("FSTPQ.P (F%d, F%d), 64(%s)", high, high+1, rowTarget),
		)),
		line("// Later maps read what this one wrote."),
		storeHeld,
		line("MOVD %s, %s", work, rowSource),
		line("MOVD $16, %s", nextPlane),
		line("MOVD $16, %s", nextRow),
		line("ADD $64, %s", planeKeys),
		line("SUB $1, %s", mapsLeft),
		line("CBNZ %s, nextMap", mapsLeft),

		line("// The last map, and Eq. 21b."),
		line("MOVD out+24(FP), %s", rowTarget),
	)
	nextOut := line("ADD %s, %s", outStep, rowTarget)
	if !r.wholeWords {
		// G does not reach the top byte, so the last map needs no memory.
		return join(c, forEachRow("nextOutput", join(
			mixPlane(left, 0),
			s.apply(rowOut, left),
			outputPlane(s, left, 0, rowOut),
			store(at(rowTarget, 0), rowOut),
			nextOut,
		)))
	}
	storeRow := "VST1 %s, (%s)"
	if r.lag < rowLanes {
		storeRow = "VST4 %s, (%s)" // the lanes are one stream's words: put their bytes back in order
	}
	return join(c, loadHeld, forEachRow("nextOutput", join(
		r.applyMap(s),
		interleave(outputPlane(s, left, 0, high), outputPlane(s, right, 1, high+1)),
		interleave(outputPlane(s, left, 2, rowOut+2), outputPlane(s, right, 3, rowOut+3)),
		line(storeRow, list(rowOut, 4), rowTarget),
		nextOut,
	)), storeHeld)
}

// forEachRow runs body with each source row in rowIn.
func forEachRow(label string, body code) code {
	return join(
		line("MOVD %s, %s", rowCount, rowsLeft),
		line("%s:", label),
		loadPlane(0, nextPlane),
		loadPlane(1, nextPlane),
		loadPlane(2, nextPlane),
		loadPlane(3, nextRow),
		body,
		line("SUB $1, %s", rowsLeft),
		line("CBNZ %s, %s", rowsLeft, label),
	)
}

func loadPlane(j vector, step string) code {
	return line("VLD1.P (%s)(%s), %s", rowSource, step, list(plane(j), 1))
}

// highPlanes is where applyMap leaves planes 0 and 1.
func (r rows) highPlanes() vector {
	if r.lag == rowLanes {
		return held
	}
	return rowOut
}

// applyMap is Eq. 21a on a row.
func (r rows) applyMap(s sbox) code {
	highPlane := func(t temps, j vector) code {
		return join(mixPlane(t, j), s.apply(r.highPlanes()+j, t))
	}
	lowPlane := func(t temps, j vector) code {
		previous, current := held+j-2, rowOut+j-2
		addG := xor(t.value, t.value, previous)
		if r.lag < rowLanes {
			addG = join(delay(t.spare, previous, current, r.lag), move(previous, current), xor(t.value, t.value, t.spare))
		}
		return join(mixPlane(t, j), addG, s.apply(rowOut+j, t))
	}
	high := interleave(highPlane(left, 0), highPlane(right, 1))
	low := interleave(lowPlane(left, 2), lowPlane(right, 3))
	if r.lag == rowLanes {
		return join(low, high) // the low planes read what the high ones replace
	}
	return join(high, low)
}

// plane returns the register of plane j of the source row, counting round.
func plane(j vector) vector { return rowIn + j%4 }

// planeKey addresses plane j of the key word that comes ahead words after this map's.
func planeKey(ahead int, j vector) string { return at(planeKeys, 64*ahead+16*int(j)) }

// mixPlane sets t.value to plane j of A_i ^ F(x). F rotates left by 8+3 and by 16+5.
func mixPlane(t temps, j vector) code {
	return join(
		funnel(bytes, t.value, plane(j+1), plane(j+2), 3),
		load(t.spare, planeKey(0, j)),
		xor(t.spare, t.spare, plane(j)),
		xor(t.value, t.value, t.spare),
		funnel(bytes, t.spare, plane(j+2), plane(j+3), 5),
		xor(t.value, t.value, t.spare),
	)
}

// outputPlane sets plane j of rowOut to Eq. 21b, given that plane of the last map.
func outputPlane(s sbox, t temps, j, lastMap vector) code {
	return join(
		funnel(bytes, t.value, plane(j), plane(j+1), 5),
		load(t.spare, planeKey(1, j)),
		xor(t.value, t.value, t.spare),
		xor(t.value, t.value, lastMap),
		s.apply(rowOut+j, t),
		load(t.spare, planeKey(2, j)),
		xor(rowOut+j, rowOut+j, t.spare),
	)
}
