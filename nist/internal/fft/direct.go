package fft

import "math"

// direct transforms n = rows×cols real points, where bit j lies in row j/cols.
// Two real columns share one complex transform. Row k of the result holds the
// frequencies k, k+rows, k+2·rows, ...; the rows past the middle mirror the
// others, and are never computed.
type direct struct {
	*kernels
	n, rows, cols int
	down, across  *line
	kept          int     // rows of the result that are computed
	front, mirror []int32 // where a column's frequencies k and -k end up, for each kept row
	inOrder       []int32
	steps         []quad
}

func newDirect(n int, kernels *kernels) *direct {
	rows := int(math.Sqrt(float64(n)))
	for n%rows != 0 {
		rows--
	}
	d := &direct{kernels: kernels, n: n, rows: rows, cols: n / rows, kept: rows/2 + 1}
	d.down, d.across = newLine(d.rows, kernels), newLine(d.cols, kernels)
	for k := range roundUp(d.kept, lanes) {
		d.front = append(d.front, d.down.place[k%rows])
		d.mirror = append(d.mirror, d.down.place[(rows-k%rows)%rows])
	}
	d.inOrder = identity(max(len(d.front), d.cols))
	d.steps = twistSteps(d.kept, n)
	return d
}

func (d *direct) newCounter() Counter {
	height, stride := len(d.front), roundUp(d.cols, 2*lanes)
	matrix := make([]quad, height/lanes*stride)
	strip := make([]quad, d.rows)
	left := make([]quad, height)
	right := make([]quad, height)

	return func(words []uint64, limit float64) (count int) {
		for col := 0; col < d.cols; col += 2 * lanes {
			// expand gives ±½ in place of ±1, which makes up for the doubling in separate.
			d.expand(strip, words, col, d.cols)
			d.down.transform(strip)
			d.separate(left, right, strip, d.front, d.mirror)
			d.transpose(matrix[col:], stride, left, d.inOrder[:height])
			d.transpose(matrix[col+lanes:], stride, right, d.inOrder[:height])
		}
		for g := range d.steps {
			row := matrix[g*stride:][:d.cols]
			d.twist(row, &ones, &d.steps[g])
			d.across.transform(row)
			if g == 0 || g == len(d.steps)-1 {
				count += d.countEdge(row, g*lanes, limit)
			} else {
				count += d.countBelow(row, d.inOrder[:d.cols], limit)
			}
		}
		return count
	}
}

// countEdge counts in the first or last four rows, where some entries are
// padding, or mirror others of the same row.
func (d *direct) countEdge(row []quad, first int, limit float64) (count int) {
	for l := range min(lanes, d.kept-first) {
		mirrorsItself := 2*(first+l)%d.rows == 0
		for i, place := range d.across.place {
			k := first + l + i*d.rows
			if !mirrorsItself {
				k = min(k, d.n-k)
			}
			if k < d.n/2 && row[place].get(l).power() < limit {
				count++
			}
		}
	}
	return count
}
