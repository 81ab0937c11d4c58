package linecode

import "encoding/binary"

// A word's data and parity are the coefficients of one polynomial, the highest first. The
// parity makes it a multiple of the generator, (x − α)(x − α²)…(x − α³²). So an undamaged
// word is 0 at each of those 32 roots, and the values of a damaged word there, its
// syndromes, depend on the errors alone.

// generatorMultiples[b] is b times the generator without its leading term, with the highest
// coefficient in the top byte of the first element.
var generatorMultiples = multiplesOfGenerator()

func multiplesOfGenerator() (multiples [256][paritySize / 8]uint64) {
	generator := [paritySize + 1]byte{1} // the highest coefficient first
	for root := 1; root <= paritySize; root++ {
		for i := root; i > 0; i-- {
			generator[i] ^= timesPower(generator[i-1], root)
		}
	}
	for b := range multiples {
		for i, coefficient := range generator[1:] {
			multiples[b][i/8] = multiples[b][i/8]<<8 | uint64(multiply(byte(b), coefficient))
		}
	}
	return multiples
}

// timesRoot[i][b] is b·α^i. The two inner loops of a correction multiply only by these powers.
var timesRoot = multiplesOfRoots()

func multiplesOfRoots() (multiples [paritySize + 1][256]byte) {
	for i := range multiples {
		for b := range multiples[i] {
			multiples[i][b] = timesPower(byte(b), i)
		}
	}
	return multiples
}

// parityOf returns the remainder of data·x³² by the generator. It is long division, with
// the 32 bytes of the remainder held in four registers.
func parityOf(data []byte) (parity [paritySize]byte) {
	var r0, r1, r2, r3 uint64
	for _, b := range data {
		multiple := &generatorMultiples[b^byte(r0>>56)]
		r0 = (r0<<8 | r1>>56) ^ multiple[0]
		r1 = (r1<<8 | r2>>56) ^ multiple[1]
		r2 = (r2<<8 | r3>>56) ^ multiple[2]
		r3 = r3<<8 ^ multiple[3]
	}
	for i, r := range [...]uint64{r0, r1, r2, r3} {
		binary.BigEndian.PutUint64(parity[8*i:], r)
	}
	return parity
}

// correct mends a word's data and parity in place, and returns how many bytes were wrong.
// If no word lies within maxErrors bytes of it, it changes nothing and reports false.
func correct(word []byte) (wrong int, ok bool) {
	syndromes, isClean := syndromesOf(word)
	if isClean {
		return 0, true
	}
	locator, degree := errorLocator(&syndromes)
	if degree > maxErrors {
		return 0, false
	}

	// If the locator has too few roots among the word's own places, the errors were too
	// many to be found.
	var found [maxErrors]int
	places := appendErrorPlaces(found[:0], locator[:degree+1], len(word))
	if len(places) < degree {
		return 0, false
	}

	// Forney's formula gives each error as evaluator / derivative, at that root.
	var evaluator, derivative [maxErrors]byte
	for i := range degree {
		for j := 0; j <= i; j++ {
			evaluator[i] ^= multiply(locator[j], syndromes[i-j])
		}
		if i%2 == 0 {
			derivative[i] = locator[i+1] // The other terms vanish, since 2 is 0 in this field.
		}
	}
	for _, p := range places {
		root := fieldOrder - p
		word[len(word)-1-p] ^= divide(evaluate(evaluator[:degree], root), evaluate(derivative[:degree], root))
	}
	return degree, true
}

// appendErrorPlaces appends each p below length for which α^−p is a root of the locator,
// which means that the coefficient of x^p is wrong. This is Chien's search: from one place to
// the next, each term of the locator is multiplied by a constant.
func appendErrorPlaces(places []int, locator []byte, length int) []int {
	var buffer [maxErrors + 1]byte
	terms := buffer[:len(locator)]
	for i, coefficient := range locator {
		terms[i] = timesPower(coefficient, i*(fieldOrder-length)%fieldOrder)
	}
	for p := length - 1; p >= 0 && len(places) < len(locator)-1; p-- {
		sum := byte(0)
		for i, term := range terms {
			terms[i] = timesRoot[i][term]
			sum ^= terms[i]
		}
		if sum == 0 {
			places = append(places, p)
		}
	}
	return places
}

// syndromesOf returns the values of a word at the generator's roots. The word's remainder by
// the generator has the same values there, and is much shorter.
func syndromesOf(word []byte) (syndromes [paritySize]byte, isClean bool) {
	dataSize := len(word) - paritySize
	expected := parityOf(word[:dataSize])
	received := [paritySize]byte(word[dataSize:])
	if expected == received {
		return syndromes, true
	}
	for i := range expected {
		coefficient := expected[i] ^ received[i]
		for j := range syndromes {
			syndromes[j] = timesRoot[j+1][syndromes[j]] ^ coefficient
		}
	}
	return syndromes, false
}

// errorLocator returns the shortest recurrence that the syndromes follow, with its lowest
// coefficient first, and its length. This is the algorithm of Berlekamp and Massey.
func errorLocator(syndromes *[paritySize]byte) (locator [paritySize + 1]byte, degree int) {
	locator[0] = 1
	previous := locator // the locator before its degree last grew
	previousDiscrepancy := byte(1)
	shift := 1 // steps since then
	for step, discrepancy := range syndromes {
		for i := 1; i <= degree; i++ {
			discrepancy ^= multiply(locator[i], syndromes[step-i])
		}
		if discrepancy == 0 {
			shift++
			continue
		}
		before := locator
		scale := divide(discrepancy, previousDiscrepancy)
		for i := shift; i < len(locator); i++ {
			locator[i] ^= multiply(scale, previous[i-shift])
		}
		if 2*degree > step {
			shift++
			continue
		}
		degree = step + 1 - degree
		previous = before
		previousDiscrepancy = discrepancy
		shift = 1
	}
	return locator, degree
}
