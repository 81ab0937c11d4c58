package main

// An sbox is a way to pass sixteen bytes through the S-box, in registers.
type sbox struct {
	name string
	load code
	// apply sets dst to E(t.value), and spoils both temps. dst is neither of them.
	apply func(dst vector, t temps) code
}

// sboxConstant holds one byte sixteen times: a mask or a step.
const sboxConstant vector = 15

// loadSBox fills registers from V16 on with neonConstants.sbox.
func loadSBox(repeated int, counts ...int) code {
	c := join(line("VMOVI $%d, %s", repeated, sboxConstant), line("ADD $neonConstants_sbox, %s, R1", constants))
	next := vector(16)
	for _, count := range counts {
		c = join(c, line("VLD1.P %d(R1), %s", 16*count, list(next, count)))
		next += vector(count)
	}
	return c
}

// tableSBox looks each byte up in all four quarters of the table. TBX would save
// the XORs, but it waits for the quarter before, and on Cortex cores costs more.
var tableSBox = sbox{
	name: "Table",
	load: loadSBox(64, 4, 4, 4, 4),
	apply: func(dst vector, t temps) code {
		c := lookUp(dst, 16, 4, t.value)
		for quarter := vector(20); quarter < 32; quarter += 4 {
			c = join(c,
				line("VSUB %s, %s, %s", sboxConstant, t.value, t.value),
				lookUp(t.spare, quarter, 4, t.value),
				xor(dst, dst, t.spare),
			)
		}
		return c
	},
}

// The tables of aesSBox, in the order that neonInverseTables gives them.
const (
	intoAES       vector = 16
	outOfAES      vector = 18
	undoShiftRows vector = 20
)

// aesSBox maps into AES's field, inverts there, and maps back.
var aesSBox = sbox{
	name: "AES",
	load: loadSBox(0x0f, 4, 1),
	apply: func(dst vector, t temps) code {
		return join(
			lookUpNibbles(t, intoAES),
			line("AESE %s, %s", t.spare, t.value), // begins by XORing the two
			lookUp(t.value, t.value, 1, undoShiftRows),
			lookUpNibbles(t, outOfAES),
			xor(dst, t.value, t.spare),
		)
	},
}

// lookUpNibbles leaves two halves in t, whose XOR is an affine function of t.value.
func lookUpNibbles(t temps, tables vector) code {
	return join(
		line("VUSHR $4, %s, %s", t.value, t.spare),
		line("VAND %s, %s, %s", sboxConstant, t.value, t.value),
		lookUp(t.spare, tables+1, 1, t.spare),
		lookUp(t.value, tables, 1, t.value),
	)
}
