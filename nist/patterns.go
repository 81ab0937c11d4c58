package nist

import "math/bits"

// patternCounts is the histogram that the serial and approximate entropy tests
// share. It is counted once, for the longest patterns. The count of a shorter
// pattern is the sum of those of its two extensions.
type patternCounts struct {
	valid  bool
	width  int
	counts []uint32 // those of width m start at 1<<m
}

// cyclicPatterns returns how often each m-bit pattern occurs, with the end of
// the sequence joined to its start.
func (s *sequence) cyclicPatterns(m int) []uint32 {
	p := &s.patterns
	if !p.valid {
		s.countCyclicPatterns()
		p.valid = true
	}
	return p.counts[1<<m : 2<<m]
}

func (s *sequence) countCyclicPatterns() {
	p := &s.patterns
	if p.counts == nil {
		p.counts = make([]uint32, 2<<p.width)
	}
	wide := p.counts[1<<p.width:]
	clear(wide)
	inside := s.n - p.width + 1
	s.addPatterns(wide, 0, inside, 1)
	for pos := inside; pos < s.n; pos++ {
		wide[(s.at(pos)|s.words[0]>>(s.n-pos))>>(64-p.width)]++
	}
	for m := p.width - 1; m >= 0; m-- {
		narrow := p.counts[1<<m : 2<<m]
		for i := range narrow {
			narrow[i] = wide[2*i] + wide[2*i+1]
		}
		wide = narrow
	}
}

// addPatterns adds to histogram the values of count patterns, which start at pos
// and lie stride bits apart. Their width is the logarithm of its length, and
// eight of them must fit in 64 bits.
func (s *sequence) addPatterns(histogram []uint32, pos, count, stride int) {
	mask := uint(len(histogram) - 1)
	width := bits.Len(mask)
	perLoad := ((64-width)/stride + 1) &^ 7
	for ; count >= perLoad; pos, count = pos+perLoad*stride, count-perLoad {
		addPacked(histogram, s.at(pos)>>(64-width-(perLoad-1)*stride), perLoad, uint(stride))
	}
	for ; count > 0; pos, count = pos+stride, count-1 {
		histogram[s.at(pos)>>(64-width)]++
	}
}

// addPacked counts that many patterns, a multiple of eight, from the low end of w.
// It is the hottest loop outside the FFT, and so is unrolled.
func addPacked(histogram []uint32, w uint64, patterns int, stride uint) {
	if len(histogram) == 0 {
		return
	}
	mask := uint64(len(histogram) - 1)
	stride %= 64
	next := func() {
		histogram[w&mask]++
		w >>= stride
	}
	for range patterns / 8 {
		next()
		next()
		next()
		next()
		next()
		next()
		next()
		next()
	}
}
