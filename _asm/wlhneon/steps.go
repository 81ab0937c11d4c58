package main

// The step routines encrypt one stream in place, a word at a time, with whole
// words in the lanes. The text begins with its window, which is not encrypted but only
// run through the lattice. By the window's end, the lattice no longer depends on what
// the registers held before, so they need no initial values.

func stepRoutines() []routine {
	const parameters = "c *neonConstants, memory *neonMemory, text *byte, words int"
	return []routine{
		{"encrypt32Short", parameters, 32, func(s sbox) code { return encrypt32(s, 2) }},
		{"encrypt32Long", parameters, 32, func(s sbox) code { return encrypt32(s, 4) }},
		{"encrypt8Paper", parameters, 32, encrypt8Paper},
		{"encrypt8", parameters, 32, encrypt8},
	}
}

const (
	text       = "R1"
	wordsLeft  = "R2"
	windowLeft = "R3"
	wordKeys   = "R4"
	lastKeys   = "R5" // points to A_N
)

// forEachWord runs body once for each word of text.
func forEachWord(body code) code {
	return join(
		line("MOVD text+16(FP), %s", text),
		line("MOVD words+24(FP), %s", wordsLeft),
		line("MOVD %s, %s", constant("maps"), windowLeft),
		line("ADD $neonConstants_wordKeys, %s, %s", constants, wordKeys),
		line("ADD %s<<4, %s, %s", windowLeft, wordKeys, lastKeys),
		line("SUB $16, %s", lastKeys),
		line("LSL $1, %s", windowLeft),
		line("nextWord:"),
		body,
		line("ADD $4, %s", text),
		line("SUB $1, %s", wordsLeft),
		line("CBNZ %s, nextWord", wordsLeft),
	)
}

// pastWindow runs body, which encrypts a word, unless the word is part of the window.
func pastWindow(body code) code {
	return join(line("SUBS $1, %s", windowLeft), line("BPL ciphertext"), body, line("ciphertext:"))
}

// mixWords sets t.value to the key at an address, XORed with F(x) and with G of
// each of old.
func mixWords(t temps, key string, x vector, old ...vector) code {
	c := load(t.value, key)
	for _, v := range old {
		c = join(c, line("VUSHR $16, %s, %s", v.as(words), t.spare.as(words)), xor(t.value, t.value, t.spare))
	}
	return join(c,
		xor(t.value, t.value, x),
		funnel(words, t.spare, x, x, 11),
		xor(t.value, t.value, t.spare),
		funnel(words, t.spare, x, x, 21),
		xor(t.value, t.value, t.spare),
	)
}

// mixOutput sets t.value to rotl(x, 5) ^ A_{N+1}.
func mixOutput(t temps, x vector) code {
	return join(funnel(words, t.value, x, x, 5), load(t.spare, at(lastKeys, 16)), xor(t.value, t.value, t.spare))
}

// encrypt32 has a map in each lane of an even number of vectors.
func encrypt32(s sbox, vectors int) code {
	const (
		maps       vector = 0 // up to four
		word       vector = 4 // in every lane
		lastButOne vector = 5
		keystream  vector = 6
		before     vector = 7 // two: the input of each map
		pick       vector = 9 // two: neonConstants.pick
	)
	advance := func(t temps, i vector) code {
		previous, input := maps+i-1, before+i%2
		if i == 0 {
			previous = word
		}
		return join(
			delay(input, previous, maps+i, 4),
			mixWords(t, at("R6", 16*int(i)), input, maps+i),
			s.apply(maps+i, t),
		)
	}
	step := lookUp(lastButOne, maps, vectors, pick)
	for i := vector(vectors) - 1; i > 0; i -= 2 {
		step = join(step, interleave(advance(left, i), advance(right, i-1)))
	}
	return join(
		line("ADD $neonConstants_key, %s, R6", constants),
		loadPick(pick),
		forEachWord(join(
			step,
			line("VLD1R (%s), [%s]", text, word.as(words)),
			line("VREV32 %s, %s", word, word),
			pastWindow(join(
				mixOutput(left, lastButOne),
				lookUp(left.spare, maps, vectors, pick+1),
				xor(left.value, left.value, left.spare),
				s.apply(keystream, left),
				load(right.value, at(lastKeys, 32)),
				xor(word, word, right.value),
				xor(word, word, keystream),
				line("VREV32 %s, %s", word, right.value),
				line("FMOVS F%d, (%s)", right.value, text),
			)),
		)),
	)
}

func loadPick(first vector) code {
	return line("FLDPQ %s, (F%d, F%d)", constant("pick"), first, first+1)
}

// At unit 8 the four phases are the lanes, and each map has a vector.
const (
	phases       vector = 0 // x(0) to x(5), or as many as are in registers
	previousWord vector = 6 // as four bytes of text
	currentWord  vector = 7
	pickTops     vector = 8 // the top byte of each lane
	pickPhases   vector = 9 // the word at each of four offsets into previousWord and currentWord
	topKey       vector = 10
)

// encrypt8Loop encrypts four bytes from x(N-1) in lastButOne, puts the new x(0)
// in phases, and leaves the maps up to N-1 to advance.
func encrypt8Loop(s sbox, lastButOne vector, advance code) code {
	lastMap, keystream := right.value, right.spare
	return join(
		loadPick(pickTops),
		line("ADD $neonConstants_topKey, %s, R6", constants),
		line("VLD1R (R6), [%s]", topKey),
		forEachWord(join(
			line("FMOVS (%s), F%d", text, currentWord),
			pastWindow(join(
				mixWords(left, at(lastKeys, 0), lastButOne), // G does not reach the top byte
				s.apply(lastMap, left),
				mixOutput(left, lastButOne),
				xor(left.value, left.value, lastMap),
				s.apply(keystream, left),
				lookUp(keystream, keystream, 1, pickTops),
				xor(currentWord, currentWord, topKey),
				xor(currentWord, currentWord, keystream),
				line("FMOVS F%d, (%s)", currentWord, text),
			)),
			lookUp(phases, previousWord, 2, pickPhases),
			move(previousWord, currentWord),
			advance,
		)),
	)
}

// encrypt8Paper is for N = 6, with the maps in registers.
func encrypt8Paper(s sbox) code {
	advance := func(t temps, i vector) code {
		return join(mixWords(t, at(wordKeys, 16*int(i-1)), phases+i-1, phases+i), s.apply(phases+i, t))
	}
	return encrypt8Loop(s, phases+5, join(
		interleave(advance(left, 5), advance(right, 4)),
		interleave(advance(left, 3), advance(right, 2)),
		advance(left, 1),
	))
}

// encrypt8 is for any N, with the maps in memory.
func encrypt8(s sbox) code {
	const (
		input, old, newest = phases, phases + 1, phases + 2
		key, state         = "R7", "R8"
	)
	return encrypt8Loop(s, newest, join(
		line("MOVD %s, %s", wordKeys, key),
		line("MOVD memory+8(FP), %s", state),
		line("nextMap:"),
		load(old, at(state, 0)),
		mixWords(left, at(key, 0), input, old),
		s.apply(newest, left),
		store(at(state, 0), newest),
		move(input, old),
		line("ADD $16, %s", state),
		line("ADD $16, %s", key),
		line("CMP %s, %s", lastKeys, key),
		line("BNE nextMap"),
	))
}
