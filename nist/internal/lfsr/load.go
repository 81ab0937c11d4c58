package lfsr

// load puts one block into each lane of s.reversed. Spare lanes repeat the last block.
// A block of zeros there would have an unusual complexity, and each step does enough
// work for the most unusual lane.
func (s *Solver) load(words []uint64, pos, count int) {
	var tile [64]uint64
	for w := range Lanes / 64 {
		for offset := 0; offset < s.length; offset += 64 {
			for i := range tile {
				start := uint(pos + min(64*w+i, count-1)*s.length + offset)
				tile[i] = words[start/64]<<(start%64) | words[start/64+1]>>1>>(63-start%64)
			}
			transpose(&tile)
			for i := range min(64, s.length-offset) {
				s.reversed[s.length-offset-i][w] = tile[i]
			}
		}
	}
}

// transpose flips a 64×64 matrix of bits by swapping ever smaller blocks.
func transpose(m *[64]uint64) {
	swapBlocks(m, 32, 0x00000000ffffffff)
	swapBlocks(m, 16, 0x0000ffff0000ffff)
	swapBlocks(m, 8, 0x00ff00ff00ff00ff)
	swapBlocks(m, 4, 0x0f0f0f0f0f0f0f0f)
	swapBlocks(m, 2, 0x3333333333333333)
	swapBlocks(m, 1, 0x5555555555555555)
}

func swapBlocks(m *[64]uint64, size uint, mask uint64) {
	for i := uint(0); i < 64; i = (i + size + 1) &^ size {
		upper, lower := &m[i], &m[(i+size)%64]
		diff := (*upper ^ *lower>>size) & mask
		*upper ^= diff
		*lower ^= diff << size
	}
}
