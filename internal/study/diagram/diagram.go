// Package diagram draws our Fig. 1: block diagrams of the paper's four schemes,
// made from its equations. The HTML report holds them, and docs/reference has copies.
package diagram

import "fmt"

// A Scheme is one panel of Fig. 1.
type Scheme struct {
	// Panel is its letter, from a to d.
	Panel string
	// SVG is a whole svg element, for a page or for a file of its own.
	SVG string
}

// Figure1 returns the encrypters of Models 1 to 3, and that of WLH.
func Figure1() []Scheme {
	return []Scheme{{"a", model1()}, {"b", model2()}, {"c", model3()}, {"d", lattice()}}
}

// closeLoop draws what every scheme shares (Eq. 1b). The keystream comes down
// from one point and is XORed with the plaintext, and the ciphertext goes back
// round the left side to another.
func (c *canvas) closeLoop(keystream, feedback point) {
	gate := c.xor(keystream.plus(0, 55))
	c.wire(keystream, gate.top())
	c.text(keystream.plus(8, 18), "start", ink, "keystream k_{n}")

	c.wire(gate.centre.plus(-130, 0), gate.left())
	c.text(gate.centre.plus(-136, 0), "end", ink, "plaintext p_{n}")
	c.wire(gate.right(), gate.centre.plus(170, 0))
	c.text(gate.centre.plus(176, 0), "start", ink, "ciphertext c_{n}")

	const margin = 14
	tap := c.junction(gate.centre.plus(90, 0))
	below := tap.y + 34
	c.wire(tap, point{tap.x, below}, point{margin, below}, point{margin, feedback.y}, feedback)
}

// delayLineScheme draws Eq. 1a or 5a: a line of registers, a keyed part under
// each, and one function of what those give.
func delayLineScheme(title, output, description string, keyed func(c *canvas, centre point) part) string {
	c := new(canvas)
	c.heading(20, title)
	combiner := c.function(point{width / 2, 212}, 600, output)
	var line []part
	for i, index := range []string{"1", "2", "3", "", "N"} {
		centre := point{120 + 130*float64(i), 66}
		if index == "" {
			line = append(line, c.ellipsis(centre))
			c.ellipsis(centre.plus(-12, 73))
			continue
		}
		register := c.register(centre, 76, "x_{n}("+index+")")
		line = append(line, register)
		under := keyed(c, centre.plus(0, 73))
		c.wire(register.bottom(), under.top())
		c.key(under.left().plus(-26, 0), under.left(), "A_{"+index+"}")
		c.wire(under.bottom(), point{centre.x, combiner.top().y})
	}
	c.chain(line...)
	c.closeLoop(combiner.bottom(), line[0].left())
	return c.svg(332, description)
}

func model1() string {
	return delayLineScheme("(a) Model 1: a weighted sum (Eq. 1)", "sum, modulo 2^{32}",
		"Model 1. The ciphertext runs through N registers. Each is multiplied by a key word, and the sum of the products is the keystream.",
		(*canvas).multiplier)
}

func model2() string {
	return delayLineScheme("(b) Model 2: a nonlinear combination (Eq. 5)", "output function Q",
		"Model 2. The ciphertext runs through N registers. Each goes through a function f with a key word, and a function Q of the results is the keystream.",
		func(c *canvas, centre point) part { return c.function(centre, 40, "f") })
}

func model3() string {
	c := new(canvas)
	c.heading(20, "(c) Model 3: a tree of 31 nodes, on single bits (Eq. 9)")

	// node draws f with the five key bits that begin at A_first.
	node := func(centre point, first int, output string) part {
		p := c.register(centre, 44, "f")
		c.key(p.left().plus(-18, 0), p.left(), fmt.Sprintf("A_{%d…%d}", first, first+4))
		if output != "" {
			c.text(p.bottom().plus(0, 14), "middle", ink, output)
		}
		return p
	}
	// join wires the first and the last of a node's five children to it.
	join := func(first, last, parent part) {
		c.wire(first.bottom().plus(0, 28), parent.top().plus(-14, 0))
		c.wire(last.bottom().plus(0, 28), parent.top().plus(14, 0))
		c.ellipsis(parent.top().plus(0, -22))
	}

	var line, leaves []part
	for i, j := range []int{1, 5, 21, 25} {
		centre := point{114 + 188*float64(i), 66}
		if i > 0 {
			line = append(line, c.ellipsis(centre.plus(-94, 0)))
		}
		group := c.register(centre, 116, fmt.Sprintf("x_{n}(%d…%d)", 5*j-4, 5*j))
		line = append(line, group)
		leaf := node(centre.plus(0, 70), 5*j-4, fmt.Sprintf("y_{n}(%d)", j))
		leaves = append(leaves, leaf)
		for input := -2.0; input <= 2; input++ {
			c.wire(group.bottom().plus(20*input, 0), leaf.top().plus(9*input, 0))
		}
	}
	c.chain(line...)

	first := node(point{208, 238}, 126, "z_{n}(1)")
	last := node(point{584, 238}, 146, "z_{n}(5)")
	root := node(point{396, 340}, 151, "")
	join(leaves[0], leaves[1], first)
	join(leaves[2], leaves[3], last)
	join(first, last, root)
	c.closeLoop(root.bottom(), line[0].left())
	return c.svg(460, "Model 3. The ciphertext runs through 125 one-bit registers. 25 nodes each read five of them, five nodes each read five of those, and a root gives the keystream. Every node has five key bits.")
}

func lattice() string {
	c := new(canvas)
	c.heading(20, "(d) WLH: a lattice of N coupled maps (Eq. 21)")
	const row = 112
	delay := func(x float64) part { return c.register(point{x, row}, 34, "D") }
	coupledMap := func(x float64, index string) part {
		p := c.function(point{x, row}, 44, "f")
		c.key(p.top().plus(0, -26), p.top(), "A_{"+index+"}")
		c.text(p.right().plus(3, -29), "start", ink, "x_{n}("+index+")")
		return p
	}
	input := delay(62)
	lastMap := coupledMap(664, "N")
	c.chain(input, coupledMap(134, "1"), delay(214), coupledMap(286, "2"), c.ellipsis(point{364, row}), coupledMap(440, "N−1"), delay(540), lastMap)

	// Eq. 21b, which runs from right to left.
	tap := c.junction(point{596, row})
	rotate := c.function(point{tap.x, row + 62}, 100, "rotate left 5")
	c.wire(tap, rotate.top())
	mix := c.xor(point{728, rotate.centre.y})
	c.wire(lastMap.right(), point{mix.centre.x, row}, mix.top())
	c.wire(rotate.right(), mix.left())
	const outputRow = row + 146
	before := c.xor(point{680, outputRow})
	sboxes := c.function(point{590, outputRow}, 44, "E")
	after := c.xor(point{500, outputRow})
	c.key(before.top().plus(0, -22), before.top(), "A_{N+1}")
	c.key(after.top().plus(0, -22), after.top(), "A_{N+2}")
	c.wire(mix.bottom(), point{mix.centre.x, outputRow}, before.right())
	c.wire(before.left(), sboxes.right())
	c.wire(sboxes.left(), after.right())
	keystream := point{width / 2, outputRow}
	c.line(after.left(), keystream)
	c.closeLoop(keystream, input.left())

	c.oneMap(384)
	return c.svg(590, "WLH. The ciphertext runs through a chain of N keyed maps, with a delay before each. The last two maps' values, two more key words and a layer of S-boxes give the keystream. Inside a map, F of its input, G of its own last value and its key word are XORed, and go through the S-boxes E.")
}

// oneMap draws the inside of f (Eq. 21a and 22a), under a heading at top.
func (c *canvas) oneMap(top float64) {
	c.heading(top, "Inside map i (Eq. 21a)")
	row := top + 84
	spread := c.function(point{144, row}, 44, "F")
	gate := c.xor(point{220, row})
	sboxes := c.function(point{300, row}, 44, "E")
	c.text(point{82, row}, "end", ink, "x_{n−1}(i−1)")
	c.wire(point{88, row}, spread.left())
	c.chain(spread, gate, sboxes)
	c.key(gate.top().plus(0, -26), gate.top(), "A_{i}")
	c.wire(sboxes.right(), point{400, row})
	c.text(point{406, row}, "start", ink, "x_{n}(i)")

	tap := c.junction(point{366, row})
	memory := c.register(point{330, row + 76}, 34, "D")
	shift := c.function(point{262, row + 76}, 44, "G")
	c.wire(tap, point{tap.x, memory.centre.y}, memory.right())
	c.wire(memory.left(), shift.right())
	c.wire(shift.left(), point{gate.centre.x, shift.centre.y}, gate.bottom())

	for i, entry := range [][2]string{
		{"D", "delays a word by one step"},
		{"F", "XORs a word with its rotations"},
		{"", "by 11 bits, left and right"},
		{"G", "shifts a word right by 16 bits"},
		{"E", "puts each of a word's bytes"},
		{"", "through the S-box"},
	} {
		y := top + 50 + 24*float64(i)
		c.text(point{496, y}, "start", ink, entry[0])
		c.text(point{518, y}, "start", grey, entry[1])
	}
}
