package fft

import "math"

// bluestein transforms any length as a convolution. With the chirp
// c[j] = exp(-πi·j²/n), |X[k]| is the magnitude of Σ x[j]·c[j]·conj(c[k-j]).
// Only the lower half of the spectrum is wanted, so a cyclic convolution of
// rows×cols ≥ 1.5n points is enough.
type bluestein struct {
	*kernels
	n, rows, cols int
	down, across  *line
	steps         []quad
	filter        []quad // the transform of the conjugate chirp, times 2/(rows×cols)
	inOrder       []int32

	// c[r·cols+col] = conj(rowChirp[r]) · colChirp[col] · colStep[col]^r
	rowChirp, colChirp, colStep []quad
}

// convolutionShape returns the smallest near-square matrix that will do.
// Both sides are multiples of four.
func convolutionShape(n int) (rows, cols int) {
	need := n + n/2
	nextSide := func(atLeast int) int {
		side := roundUp(atLeast, lanes)
		for !isSmooth(side) {
			side += lanes
		}
		return side
	}
	square := nextSide(int(math.Sqrt(float64(need))) + 1)
	rows, cols = square, square
	for r := nextSide(square / 2); r <= square; r = nextSide(r + 1) {
		if c := nextSide((need + r - 1) / r); r*c < rows*cols {
			rows, cols = r, c
		}
	}
	return rows, cols
}

func newBluestein(n int, kernels *kernels) *bluestein {
	b := &bluestein{kernels: kernels, n: n}
	b.rows, b.cols = convolutionShape(n)
	b.down, b.across = newLine(b.rows, kernels), newLine(b.cols, kernels)
	b.steps = twistSteps(max(b.rows, b.cols), b.rows*b.cols)
	b.inOrder = identity(b.rows)
	for j := 0; j < n; j += b.cols {
		c := b.chirp(j).conj()
		b.rowChirp = append(b.rowChirp, quadOf(func(int) point { return c }))
	}
	for col := 0; col < b.cols; col += lanes {
		b.colChirp = append(b.colChirp, quadOf(func(l int) point { return b.chirp(col + l) }))
		b.colStep = append(b.colStep, quadOf(func(l int) point { return root(int64(b.cols)*int64(col+l), int64(n)) }))
	}
	b.makeFilter()
	return b
}

func (b *bluestein) chirp(j int) point { return root(int64(j)*int64(j), 2*int64(b.n)) }

func (b *bluestein) makeFilter() {
	size := b.rows * b.cols
	tap := func(j int) point {
		if j >= b.n/2 {
			j = size - j
		}
		return b.chirp(j).conj().scale(2 / float64(size))
	}
	b.filter = make([]quad, size/lanes)
	strip := make([]quad, max(b.rows, b.cols))
	for col := 0; col < b.cols; col += lanes {
		for r := range b.rows {
			strip[r] = quadOf(func(l int) point { return tap(r*b.cols + col + l) })
		}
		b.down.transform(strip)
		b.transpose(b.filter[col:], b.cols, strip, b.down.place)
	}
	for g := range b.rows / lanes {
		row := b.filter[g*b.cols:][:b.cols]
		b.twist(row, &ones, &b.steps[g])
		b.across.transform(row)
		copy(strip, row)
		for k, place := range b.across.place {
			row[k] = strip[place]
		}
	}
}

func (b *bluestein) newCounter() Counter {
	matrix := make([]quad, len(b.filter))
	column, product := make([]quad, b.rows), make([]quad, b.cols)

	return func(words []uint64, limit float64) (count int) {
		for col := 0; col < b.cols; col += lanes {
			b.loadColumns(column, words, col)
			b.down.transform(column)
			b.transpose(matrix[col:], b.cols, column, b.down.place)
		}
		for g := range b.rows / lanes {
			row := matrix[g*b.cols:][:b.cols]
			b.twist(row, &ones, &b.steps[g])
			b.across.transform(row)
			// The transform of a conjugate is the conjugate of the inverse
			// transform, and has the same magnitudes.
			b.conjProduct(product, row, b.across.place, b.filter[g*b.cols:][:b.cols])
			b.across.transform(product)
			b.transpose(row, lanes, product, b.across.place)
		}
		for col := 0; col < b.cols; col += lanes {
			gatherTiles(column, matrix[col:], b.cols)
			b.twist(column, &ones, &b.steps[col/lanes])
			b.down.transform(column)
			count += b.countColumns(column, col, limit)
		}
		return count
	}
}

// gatherTiles fills dst with tiles of four quads that lie stride quads apart.
func gatherTiles(dst, src []quad, stride int) {
	for t := range len(dst) / lanes {
		copy(dst[t*lanes:][:lanes], src[t*stride:])
	}
}

// loadColumns fills strip with x[j]·c[j]/2 for four columns, and zeros from j = n on.
func (b *bluestein) loadColumns(strip []quad, words []uint64, col int) {
	used := (b.n - col + b.cols - 1) / b.cols
	clear(strip[used:])
	if used == 0 {
		return
	}
	strip = strip[:used]
	b.expand(strip, words, col, b.cols)
	for r := range strip {
		strip[r].im = [lanes]float64{}
	}
	inLastRow := b.n - col - (used-1)*b.cols
	clear(strip[used-1].re[min(inLastRow, lanes):])
	b.conjProduct(strip, strip, b.inOrder[:used], b.rowChirp[:used])
	b.twist(strip, &b.colChirp[col/lanes], &b.colStep[col/lanes])
}

// countColumns counts the frequencies r·cols+col+lane that lie below n/2.
func (b *bluestein) countColumns(strip []quad, col int, limit float64) int {
	wholeRows, rest := b.n/2/b.cols, b.n/2%b.cols
	count := b.countBelow(strip, b.down.place[:wholeRows], limit)
	for l := range min(lanes, rest-col) {
		if strip[b.down.place[wholeRows]].get(l).power() < limit {
			count++
		}
	}
	return count
}
