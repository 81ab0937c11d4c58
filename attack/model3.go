package attack

import (
	"context"
	"fmt"
	"math/bits"

	"github.com/sssc/sssc/models"
)

// Model 3 is a tree of 31 nodes with 5 inputs each. Its signals are numbered
// so that signal i meets key bit A_{i+1}: 125 window bits, 25 outputs of the
// leaves, 5 of the middle nodes. Node j reads signals 5j to 5j+4, and drives
// signal 125+j.
const (
	fanIn       = 5
	treeInputs  = 125
	treeNodes   = 31
	treeDelay   = 3 // Eq. 9a's registers hold the window back by three steps
	treeWindow  = (treeInputs + treeDelay) / 8
	nodeInputs  = 1 << fanIn
	nodeTable   = uint32(0x1d6ae26a) // bit x is g(x), the node's public function
	sweepsAtMax = 200                // about 1 sweep in 3 gets through, so this is ample
)

// Model3 recovers a Model 3 key five bits at a time, by Eq. 10 and 11. It runs
// one node through its 32 inputs while the rest of the tree stands still. The
// keystream is then that node's output, its complement, or, if a node above
// masks it, constant; in which case it tries another background.
//
// The cipher does not use the last five bits of its key. They are 0 in the
// result, which therefore has equivalents.
func Model3(ctx context.Context, oracle Oracle, opts Options) (Result, error) {
	t := &tree{run: newRun(ctx, oracle, opts)}
	for node := range treeNodes {
		if err := t.solve(node); err != nil {
			return t.result, err
		}
	}
	key := make([]byte, models.Model3KeySize)
	for i := range fanIn * treeNodes {
		key[i/8] |= t.keys[i/fanIn] >> (i % fanIn) & 1 << (7 - i%8)
	}
	if err := t.confirm(modelFamily(treeWindow, 3), key); err != nil {
		return t.result, err
	}
	t.result.HasEquivalents = true
	return t.result, nil
}

// A tree is the attacker's copy of Model 3, filled in from the leaves up.
type tree struct {
	*run
	keys [treeNodes]byte // each node's first key bit is the lowest
}

func (t *tree) solve(node int) error {
	for sweeps := 1; sweeps <= sweepsAtMax; sweeps++ {
		outputs, err := t.sweep(node)
		if err != nil {
			return err
		}
		if outputs == 0 || ^outputs == 0 {
			continue
		}
		for key := range byte(nodeInputs) {
			t.result.Operations += nodeInputs
			// No shift of g is g again, or its complement, so a match is unique.
			table := keyedTable(key)
			if outputs == table || outputs == ^table {
				t.keys[node] = key
				t.explain("Node %d shows through on sweep %d; only A%d..A%d = %05b fits its outputs.",
					node+1, sweeps, fanIn*node+1, fanIn*node+fanIn, bits.Reverse8(key)>>(8-fanIn))
				return nil
			}
		}
		return fmt.Errorf("%w: no key fits the outputs of node %d", ErrNotFound, node+1)
	}
	return fmt.Errorf("%w: node %d never changed the keystream in %d sweeps", ErrNotFound, node+1, sweepsAtMax)
}

// keyedTable is the truth table of x → g(x ^ key).
func keyedTable(key byte) (table uint32) {
	for x := range byte(nodeInputs) {
		table |= nodeTable >> (x ^ key) & 1 << x
	}
	return table
}

// sweep feeds node each of its inputs x over one random background, and
// returns the keystream bits: bit x for input x.
func (t *tree) sweep(node int) (outputs uint32, err error) {
	var inputs [treeInputs]byte
	for i := range inputs {
		inputs[i] = byte(t.random.Uint32() & 1)
	}
	ciphertext := make([]byte, nodeInputs*treeWindow+1)
	for x := range nodeInputs {
		t.feed(&inputs, node, byte(x))
		window := ciphertext[x*treeWindow:]
		for i, bit := range inputs {
			at := treeInputs - 1 - i // input 0 is the newest
			window[at/8] |= bit << (7 - at%8)
		}
	}
	keystream, err := t.keystream(ciphertext)
	if err != nil {
		return 0, err
	}
	for x := range nodeInputs {
		outputs |= uint32(keystream[(x+1)*treeWindow]>>7) << x
	}
	return outputs, nil
}

// feed sets the inputs below node, whose keys are known, so that it reads x.
func (t *tree) feed(inputs *[treeInputs]byte, node int, x byte) {
	for i := range fanIn {
		signal, bit := fanIn*node+i, x>>i&1
		if signal < treeInputs {
			inputs[signal] = bit
			continue
		}
		child := signal - treeInputs
		// The child gives g(input ^ key), and g(0) is 0 and g(1) is 1.
		t.feed(inputs, child, bit^t.keys[child])
	}
}
