//go:build !purego

package wlh

import (
	"bytes"
	"encoding/binary"

	"github.com/sssc/sssc/internal/feedback"
)

// A latticeEngine steps the six maps four bytes at a time. Its state stays in
// the workspace, so a call that continues the last one needs no warming up.
type latticeEngine struct {
	step      latticeFunc
	workspace *[workspaceSize]byte

	// The state is right for a window that begins with window[:known]. At unit
	// 32 that leaves out the last word, which no map has yet taken in.
	window [IVSize]byte
	known  int
	valid  bool

	scratch [IVSize]byte
}

func (l *latticeEngine) prepare(step latticeFunc, workspace *[workspaceSize]byte, p *params) {
	l.step = step
	l.workspace = workspace
	l.known = IVSize
	if p.unit == 32 {
		l.known -= 4
	}
	keys := workspace[atLatticeKeys:atLatticeKeys]
	if p.unit == 1 {
		for _, a := range p.key[:paperMaps+2] {
			keys = binary.LittleEndian.AppendUint32(keys, a>>16*0x10001)
			keys = binary.LittleEndian.AppendUint32(keys, a&0xffff*0x10001)
		}
		return
	}
	// The six maps live in three registers, two in each. Write the key word for
	// each half of those, and then the two for the output function.
	half := 4 // lanes
	if p.unit == 32 {
		half = 2
	}
	for _, words := range [...][2]int{{0, 3}, {1, 4}, {2, 5}, {6, 6}, {7, 7}} {
		for lane := range 8 {
			keys = binary.LittleEndian.AppendUint32(keys, p.key[words[lane/half%2]])
		}
	}
}

func (l *latticeEngine) run(dst, src, window []byte, direction feedback.Direction) {
	if !l.valid || !bytes.Equal(l.window[:l.known], window[:l.known]) {
		l.step(&l.workspace[0], &l.scratch[0], &window[4], &window[0], IVSize/4-1, 0)
	}
	var fedBack uint32
	whole := len(src) &^ 3
	if direction == feedback.Encrypt {
		fedBack = ^uint32(0)
	} else {
		feedback.Slide(l.window[:], window, src[:whole])
	}
	if whole > 0 {
		l.step(&l.workspace[0], &dst[0], &src[0], &window[IVSize-4], whole/4, fedBack)
	}
	if direction == feedback.Encrypt {
		feedback.Slide(l.window[:], window, dst[:whole])
	}
	l.valid = whole == len(src)
	if !l.valid {
		copy(l.scratch[:], src[whole:])
		l.step(&l.workspace[0], &l.scratch[0], &l.scratch[0], &l.window[IVSize-4], 1, fedBack)
		copy(dst[whole:], l.scratch[:])
	}
}
