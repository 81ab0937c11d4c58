//go:build !purego

package aescfb

import "github.com/sssc/sssc/internal/cpu"

// NEON has no routines that encrypt several messages side by side. At unit 8, one
// stream with a 48-byte window already has 32 blocks in flight.
var neonRoutines = map[int]routineSet{
	1:   {serial: serialUnit1, chunk: chunkUnit1},
	8:   {serial: serialUnit8, chunk: chunkUnit8},
	32:  {serial: serialUnit32, chunk: chunkUnit32, wide: stepper{wideUnit32, 32}},
	128: {serial: serialUnit128, chunk: chunkUnit128, wide: stepper{wideUnit128, 128}},
}

func bestRoutines(unit int) (routineSet, bool) {
	set := neonRoutines[unit]
	set.name = "neon"
	return set, cpu.Has(cpu.NEON | cpu.AES)
}

// subWord applies the S-box to each byte, without a table.
func subWord(word uint32) uint32

func serialUnit1(keys [][16]byte, dst, src, wire *byte, steps, stride int)
func serialUnit8(keys [][16]byte, dst, src, wire *byte, steps, stride int)
func serialUnit32(keys [][16]byte, dst, src, wire *byte, steps, stride int)
func serialUnit128(keys [][16]byte, dst, src, wire *byte, steps, stride int)

func chunkUnit1(keys [][16]byte, dst, src, wire *byte, steps, stride int)
func chunkUnit8(keys [][16]byte, dst, src, wire *byte, steps, stride int)
func chunkUnit32(keys [][16]byte, dst, src, wire *byte, steps, stride int)
func chunkUnit128(keys [][16]byte, dst, src, wire *byte, steps, stride int)

func wideUnit32(keys [][16]byte, dst, src, wire *byte, steps, stride int)
func wideUnit128(keys [][16]byte, dst, src, wire *byte, steps, stride int)
