package attack

// This file runs one map of WLH under a known key word, forward and backward.

import (
	"github.com/sssc/sssc/internal/gf"
	"github.com/sssc/sssc/wlh"
)

// unF is the inverse of Eq. 22a's F.
var unF, _ = gf.Invert(wlh.F)

// mapOutput is Eq. 23a: what a map with key word a gives after two inputs.
func mapOutput(sbox *wlh.SBox, a, older, newer uint32) uint32 {
	return sbox.E(a ^ wlh.F(newer) ^ wlh.G(sbox.E(a^wlh.F(older))))
}

// mapOutputs returns what a map gives for a row of inputs, oldest first. An
// output needs two inputs, so the result is one word shorter.
func mapOutputs(sbox *wlh.SBox, a uint32, inputs []uint32) []uint32 {
	outputs := make([]uint32, len(inputs)-1)
	for t := range outputs {
		outputs[t] = mapOutput(sbox, a, inputs[t], inputs[t+1])
	}
	return outputs
}

// mapInputs returns a row of inputs for which a map gives the outputs. One
// always exists if the S-box is a permutation, for then each newer input gives
// a different output, whatever the older one is.
func mapInputs(sbox *wlh.SBox, a uint32, outputs []uint32) []uint32 {
	var inverse wlh.SBox
	for x, y := range sbox {
		inverse[y] = byte(x)
	}
	inputs := make([]uint32, len(outputs)+1)
	for t, output := range outputs {
		remembered := wlh.G(sbox.E(a ^ wlh.F(inputs[t])))
		inputs[t+1] = unF(inverse.E(output) ^ a ^ remembered)
	}
	return inputs
}
