package linecode

// The field is GF(2^8), modulo x^8 + x^4 + x^3 + x^2 + 1. Its generator α is x, the byte 2.
const (
	fieldPolynomial = 0x11D
	// fieldOrder is the number of elements other than 0, and so the length of a full word.
	fieldOrder = 255
)

// powers[i] is α^i. It holds two periods, so that a sum of two logarithms needs no reduction.
// logarithms is its inverse.
var powers, logarithms = fieldTables()

func fieldTables() (powers [2 * fieldOrder]byte, logarithms [256]uint8) {
	element := 1
	for i := range fieldOrder {
		powers[i] = byte(element)
		powers[i+fieldOrder] = byte(element)
		logarithms[element] = uint8(i)
		element <<= 1
		if element > 0xFF {
			element ^= fieldPolynomial
		}
	}
	return powers, logarithms
}

// timesPower returns a·α^exponent, for an exponent from 0 to fieldOrder.
func timesPower(a byte, exponent int) byte {
	if a == 0 {
		return 0
	}
	return powers[int(logarithms[a])+exponent]
}

func multiply(a, b byte) byte {
	if b == 0 {
		return 0
	}
	return timesPower(a, int(logarithms[b]))
}

// divide returns a/b, where b is not 0.
func divide(a, b byte) byte { return timesPower(a, fieldOrder-int(logarithms[b])) }

// evaluate returns the value at α^exponent of a polynomial whose lowest coefficient is first.
func evaluate(polynomial []byte, exponent int) (value byte) {
	for i := len(polynomial) - 1; i >= 0; i-- {
		value = timesPower(value, exponent) ^ polynomial[i]
	}
	return value
}
