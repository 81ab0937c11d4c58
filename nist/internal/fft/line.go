package fft

// A line is an in-place, decimation-in-frequency transform of a strip of quads,
// whose length has no prime factor above 5.
type line struct {
	*kernels
	passes []pass
	place  []int32 // place[k] is where frequency k ends up
}

// A pass cuts blocks of radix×span elements into radix blocks of span elements.
type pass struct {
	radix, span int
	twiddles    []point // radix-1 for each of the span butterflies of a block
}

// cachedQuads is how much of a strip is taken to fit a level 1 cache.
const cachedQuads = 320

func newLine(n int, k *kernels) *line {
	l := &line{kernels: k, place: make([]int32, n)}
	for size := n; size > 1; {
		p := newPass(size)
		l.passes = append(l.passes, p)
		size = p.span
	}
	for i := range l.place {
		digits := i
		for _, p := range l.passes {
			l.place[i] += int32(digits % p.radix * p.span)
			digits /= p.radix
		}
	}
	return l
}

func newPass(size int) pass {
	p := pass{radix: 2}
	for _, radix := range []int{5, 4, 3} {
		if size%radix == 0 {
			p.radix = radix
			break
		}
	}
	p.span = size / p.radix
	for j := range p.span {
		for k := 1; k < p.radix; k++ {
			p.twiddles = append(p.twiddles, root(int64(j*k), int64(size)))
		}
	}
	return p
}

func (l *line) transform(strip []quad) { l.runPasses(strip[:len(l.place)], l.passes) }

// runPasses goes depth first until a block fits the cache, and then pass by pass.
func (l *line) runPasses(block []quad, passes []pass) {
	if len(block) <= cachedQuads {
		for i := range passes {
			l.butterflies(block, &passes[i])
		}
		return
	}
	p := &passes[0]
	l.butterflies(block, p)
	for start := 0; start < len(block); start += p.span {
		l.runPasses(block[start:start+p.span], passes[1:])
	}
}
