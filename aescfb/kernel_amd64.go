//go:build !purego

package aescfb

import "github.com/sssc/sssc/internal/cpu"

// The assembly comes from _asm/aescfb. A lanes routine visits its messages in turn,
// and a message's last store should have finished before the next visit loads from
// it. So each laneCount is enough messages for four turns of the routine's inner
// loop, but at most 16.

var aesniRoutines = map[int]routineSet{
	1:   {serial: serialUnit1AESNI, chunk: chunkUnit1AESNI},
	8:   {serial: serialUnit8AESNI, chunk: chunkUnit8AESNI, wide: stepper{wideUnit8AESNI, 16}, lanes: lanesUnit8AESNI, laneCount: 4},
	32:  {serial: serialUnit32AESNI, chunk: chunkUnit32AESNI, wide: stepper{wideUnit32AESNI, 32}, lanes: lanesUnit32AESNI, laneCount: 8},
	128: {serial: serialUnit128AESNI, chunk: chunkUnit128AESNI, wide: stepper{wideUnit128AESNI, 128}, lanes: lanesUnit128AESNI, laneCount: 16},
}

var avx2Routines = map[int]routineSet{
	1:   {chunk: chunkUnit1AVX2},
	8:   {chunk: chunkUnit8AVX2, window48: window48Unit8AVX2, wide: stepper{wideUnit8AVX2, 32}, lanes: lanesUnit8AVX2, laneCount: 4},
	32:  {chunk: chunkUnit32AESNI, wide: stepper{wideUnit32AVX2, 64}, lanes: lanesUnit32AVX2, laneCount: 8},
	128: {chunk: chunkUnit128AESNI, wide: stepper{wideUnit128AVX2, 256}, lanes: lanesUnit128AVX2, laneCount: 16},
}

var avx512Routines = map[int]routineSet{
	1:   {chunk: chunkUnit1AVX512},
	8:   {chunk: chunkUnit8AVX512, window48: window48Unit8AVX512, wide: stepper{wideUnit8AVX512, 64}, lanes: lanesUnit8AVX512, laneCount: 8},
	32:  {chunk: chunkUnit32AESNI, wide: stepper{wideUnit32AVX512, 128}, lanes: lanesUnit32AVX512, laneCount: 16},
	128: {chunk: chunkUnit128AESNI, wide: stepper{wideUnit128AVX512, 512}, lanes: lanesUnit128AVX512, laneCount: 16},
}

func bestRoutines(unit int) (set routineSet, ok bool) {
	switch {
	case cpu.Has(cpu.AES | cpu.VAES | cpu.AVX512):
		set = avx512Routines[unit]
		set.name, set.laneStep = "avx512", 32
	case cpu.Has(cpu.AES | cpu.VAES | cpu.AVX2):
		set = avx2Routines[unit]
		set.name, set.laneStep = "avx2", 32
	case cpu.Has(cpu.AES):
		set = aesniRoutines[unit]
		set.name, set.laneStep = "aesni", 16
	default:
		return set, false
	}
	set.serial = aesniRoutines[unit].serial
	return set, true
}
