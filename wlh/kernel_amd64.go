//go:build !purego

package wlh

import (
	"unsafe"

	"github.com/sssc/sssc/internal/cpu"
	"github.com/sssc/sssc/internal/feedback"
)

// The assembly comes from _asm/wlh, which explains its two engines. The plane
// engine decrypts, and encrypts batches. The lattice engine encrypts one stream
// and takes short calls, where it exists: for N = 6. Without it, the plane
// engine encrypts in rounds as long as the cipher's delay.

// An isa holds what differs between the instruction sets AVX2 and AVX-512.
type isa struct {
	name  string
	width int // bytes in a vector

	splitWords, spreadBits, collectBits func(planes, stream *byte, vectors int)
	joinWords                           func(planes, dst, src *byte, vectors int)
}

var (
	avx2   = &isa{"avx2", 32, splitWords256, spreadBits256, collectBits256, joinWords256}
	avx512 = &isa{"avx512", 64, splitWords512, spreadBits512, collectBits512, joinWords512}
)

type latticeFunc func(workspace, dst, src, last *byte, words int, fedBack uint32)

// A flavour is an instruction set and a way to compute the S-box.
type flavour struct {
	*isa
	needs    cpu.Features
	anySBox  bool
	maps     func() *byteMaps
	planes   func(workspace, input *byte, stride, lanes, delay, maps int, topOnly bool)
	lattices map[int]latticeFunc // by unit
}

// flavours lists the fastest first.
var flavours = []flavour{
	{avx512, cpu.AVX512 | cpu.GFNI, false, gfniMaps, planesGFNI,
		map[int]latticeFunc{32: lattice32GFNI, 8: lattice8GFNI, 1: lattice1GFNI}},
	{avx512, cpu.AVX512 | cpu.GFNI, true, table512Maps, planesTable512,
		map[int]latticeFunc{32: lattice32Table512, 8: lattice8Table512, 1: lattice1Table512}},
	{avx2, cpu.AVX2 | cpu.VAES, false, aesMaps, planesVAES,
		map[int]latticeFunc{32: lattice32AESNI, 8: lattice8VAES}},
	{avx2, cpu.AVX2 | cpu.AES, false, aesMaps, planesAESNI,
		map[int]latticeFunc{32: lattice32AESNI, 8: lattice8AESNI}},
	{avx2, cpu.AVX2, true, table256Maps, planesTable256,
		map[int]latticeFunc{32: lattice32Table256, 8: lattice8Table256}},
}

func newKernel(p *params) feedback.Kernel {
	inverse := p.inverse()
	for i := range flavours {
		f := &flavours[i]
		if cpu.Has(f.needs) && (f.anySBox || inverse) {
			return newVector(f, p)
		}
	}
	return newGeneric(p)
}

// vector is the kernel for AVX2 and AVX-512.
type vector struct {
	planeEngine
	lattice latticeEngine // its step is nil if this cipher has no lattice engine
}

func newVector(f *flavour, p *params) *vector {
	workspace := (*[workspaceSize]byte)(aligned(workspaceSize))
	f.prepare(workspace, p)
	v := &vector{planeEngine: planeEngine{flavour: f, workspace: workspace, maps: p.maps, unit: p.unit}}
	if p.maps == paperMaps {
		v.lattice.prepare(f.lattices[p.unit], workspace, p)
	}
	return v
}

// aligned returns size bytes that start on a cache line.
func aligned(size int) []byte {
	const line = 64
	b := make([]byte, size+line-1)
	return b[-uintptr(unsafe.Pointer(&b[0]))%line:][:size]
}

func (v *vector) Name() string { return v.name }

func (v *vector) Encrypt(dst, src, window []byte) {
	if v.lattice.step != nil {
		v.lattice.run(dst, src, window, feedback.Encrypt)
	} else {
		v.encryptInRounds(dst, src, window)
	}
}

func (v *vector) Decrypt(dst, src, window []byte) {
	// longestForLattice is the most bytes that the lattice engine decrypts in a call.
	// The plane engine is faster for each byte, but it takes as long to start as the
	// lattice engine takes for about this many.
	const longestForLattice = 64
	if v.lattice.step != nil && len(src) <= longestForLattice {
		v.lattice.run(dst, src, window, feedback.Decrypt)
	} else {
		v.decrypt(dst, src, window)
	}
}
