package streamtest

import (
	"fmt"
	"slices"
	"testing"
)

func (c Cipher) testRanges(t *testing.T) {
	r := Rand(t)
	iv, plaintext := Bytes(r, c.Window), Bytes(r, 300)
	wire := slices.Concat(iv, apply(c.encrypter(t, iv), plaintext))
	step := max(1, c.Unit/8)
	for range 20 {
		start := r.IntN(len(plaintext)/step) * step
		end := start + r.IntN(len(plaintext)-start+1)
		got := apply(c.decrypter(t, wire[start:start+c.Window]), wire[start+c.Window:end+c.Window])
		expect(t, fmt.Sprintf("range %d-%d", start, end), got, plaintext[start:end])
	}
}

// testHealing replaces a run of ciphertext bits by noise of another length.
// One window later the plaintext must be right, if the lengths differ by whole
// units, and must stay wrong if they do not.
func (c Cipher) testHealing(t *testing.T) {
	r := Rand(t)
	iv, plaintext := Bytes(r, c.Window), Bytes(r, 2*c.Window+200)
	plainBits, cipherBits := unpack(plaintext), unpack(apply(c.encrypter(t, iv), plaintext))
	faults := [][2]int{{1, 1}, {1, 0}, {0, 1}, {8, 0}, {0, 8}, {32, 0}, {0, 32}, {128, 0}}
	for range 8 {
		burst := r.IntN(100)
		faults = append(faults, [2]int{burst + r.IntN(3)*c.Unit, burst + r.IntN(3)*c.Unit})
	}
	for _, fault := range faults {
		removed := fault[0]
		added := fault[1]
		at := r.IntN(400)
		noise := unpack(Bytes(r, added))[:added]
		if removed == added && added > 0 {
			noise[added-1] = 1 ^ cipherBits[at+added-1]
		}
		damaged := slices.Concat(cipherBits[:at], noise, cipherBits[at+removed:])
		got := unpack(apply(c.decrypter(t, iv), pack(damaged)))

		what := fmt.Sprintf("%d bits at %d replaced by %d", removed, at, added)
		expect(t, what+", before", got[:at], plainBits[:at])
		healed := (at + added + 8*c.Window + c.Unit - 1) / c.Unit * c.Unit
		rest, want := got[healed:len(damaged)], plainBits[healed-added+removed:]
		if (removed-added)%c.Unit == 0 {
			expect(t, what+", a window later", rest, want)
		} else if slices.Equal(rest[len(rest)-64:], want[len(want)-64:]) {
			t.Errorf("%s: healed, which a unit of %d bits cannot do", what, c.Unit)
		}
	}
}

// unpack returns one byte for each bit, most significant first.
func unpack(data []byte) []byte {
	bits := make([]byte, 8*len(data))
	for i := range bits {
		bits[i] = data[i/8] >> (7 - i%8) & 1
	}
	return bits
}

func pack(bits []byte) []byte {
	data := make([]byte, (len(bits)+7)/8)
	for i, bit := range bits {
		data[i/8] |= bit << (7 - i%8)
	}
	return data
}
