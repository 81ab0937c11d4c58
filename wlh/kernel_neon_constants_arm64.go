//go:build !purego

package wlh

import "sync"

// neonConstants is a key and an S-box, laid out for the assembly.
type neonConstants struct {
	pick      [2][16]byte              // shuffles for the step routines
	sbox      [256]byte                // the table, or neonInverseTables
	planeKeys [MaxMaps + 2][4][16]byte // each byte of each key word, in every lane
	wordKeys  [MaxMaps + 2][4]uint32   // each key word, in every lane
	key       [MaxMaps + 2]uint32
	maps      int
	topKey    byte // of A_{N+2}
}

func (c *neonConstants) init(p *params, useAES bool) {
	c.maps = p.maps
	c.key = p.key
	c.topKey = byte(p.key[p.maps+1] >> 24)
	c.sbox = p.sbox
	if useAES {
		c.sbox = *neonInverseTables()
	}
	for i, a := range p.key[:p.maps+2] {
		c.wordKeys[i] = [4]uint32{a, a, a, a}
		for j := range 4 {
			for lane := range neonLanes {
				c.planeKeys[i][j][lane] = byte(a >> (24 - 8*j))
			}
		}
	}
	if p.unit == 8 {
		c.pick[0] = [16]byte{3, 7, 11, 15}
		c.pick[1] = [16]byte{3, 2, 1, 0, 16, 3, 2, 1, 17, 16, 3, 2, 18, 17, 16, 3}
		return
	}
	// These shuffles copy map N-1, and map N, into every lane.
	for i := range c.pick {
		for b := range c.pick[i] {
			c.pick[i][b] = byte(4*(p.maps-2+i) + b%4)
		}
	}
}

// neonInverseTables returns five vectors that make AESE the inverse S-box: the
// map into AES's field for the low and the high nibble, the same for the way
// back, which also undoes AES's affine step, and the inverse of ShiftRows.
var neonInverseTables = sync.OnceValue(func() *[256]byte {
	const subBytesConstant = 0x63
	into, back := toAESField().nibbleTables(), fromSubBytes()
	t := new([256]byte)
	copy(t[:], into[:])
	*(*[32]byte)(t[32:]) = back.nibbleTables()
	for i := range 16 {
		t[32+i] ^= back.apply(subBytesConstant)
		t[64+(i+4*(i%4))%16] = byte(i)
	}
	return t
})
