package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A quad is four complex numbers in two registers.
type quad struct {
	re, im reg.VecVirtual
}

// apply emits result = a op b.
func apply(op func(...Op), a reg.VecVirtual, b Op) reg.VecVirtual {
	result := YMM()
	op(b, a, result)
	return result
}

func add(a reg.VecVirtual, b Op) reg.VecVirtual { return apply(VADDPD, a, b) }
func sub(a reg.VecVirtual, b Op) reg.VecVirtual { return apply(VSUBPD, a, b) }
func mul(a reg.VecVirtual, b Op) reg.VecVirtual { return apply(VMULPD, a, b) }

func (a quad) add(b quad) quad  { return quad{add(a.re, b.re), add(a.im, b.im)} }
func (a quad) sub(b quad) quad  { return quad{sub(a.re, b.re), sub(a.im, b.im)} }
func (a quad) addI(b quad) quad { return quad{sub(a.re, b.im), add(a.im, b.re)} }
func (a quad) subI(b quad) quad { return quad{add(a.re, b.im), sub(a.im, b.re)} }
func (a quad) scale(k Op) quad  { return quad{mul(a.re, k), mul(a.im, k)} }

func (a quad) mul(b quad) quad {
	return quad{sub(mul(a.re, b.re), mul(a.im, b.im)), add(mul(a.re, b.im), mul(a.im, b.re))}
}

func load(m Mem) quad {
	q := quad{YMM(), YMM()}
	VMOVUPD(m, q.re)
	VMOVUPD(m.Offset(quadSize/2), q.im)
	return q
}

// broadcast loads one point into every lane.
func broadcast(m Mem) quad {
	q := quad{YMM(), YMM()}
	VBROADCASTSD(m, q.re)
	VBROADCASTSD(m.Offset(pointSize/2), q.im)
	return q
}

func (a quad) store(m Mem) {
	VMOVUPD(a.re, m)
	VMOVUPD(a.im, m.Offset(quadSize/2))
}
