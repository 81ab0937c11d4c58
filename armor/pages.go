package armor

import "slices"

const (
	// Pages are put in order only in text of up to this many bytes of data, and this many
	// breaks. That is far more than anyone prints.
	maxPagesSize = 4 << 20
	maxPages     = 4096

	// maxSlip is the longest break in the positions that is put down to mistyped lines.
	maxSlip = 3 * maxLineBytes
)

// A page is lines of armor that follow each other without a break in their positions.
type page struct {
	first header
	data  []byte
}

// end returns the position of the line that belongs after the page.
func (p *page) end() int { return (p.first.position + len(p.data)) % positionModulus }

// pages collects the lines of a short text, whose pages may have been scanned or typed
// in the wrong order. A frame is longer than a page, so none would verify then.
type pages struct {
	list       []*page
	size       int
	isTooLarge bool
}

func (p *pages) addLine(h header, data []byte) {
	p.size += len(data)
	p.isTooLarge = p.size > maxPagesSize || len(p.list) > maxPages
	if p.isTooLarge {
		return
	}
	if n := len(p.list); n == 0 || h.first || p.list[n-1].end() != h.position {
		p.list = append(p.list, &page{first: h})
	}
	last := p.list[len(p.list)-1]
	last.data = append(last.data, data...)
}

// reordered returns the data with each page after the one whose end it continues. It
// returns nil if no page continues another, which leaves nothing to put in order.
func (p *pages) reordered() []byte {
	if p.isTooLarge {
		return nil
	}
	successors, hasPredecessor := p.link()
	if len(successors) == 0 {
		return nil
	}
	var data []byte
	for _, head := range p.list {
		if hasPredecessor[head] {
			continue
		}
		data = appendZeros(data, modulo(head.first.position-len(data), wordSize))
		for next := head; next != nil; next = successors[next] {
			data = append(data, next.data...)
		}
	}
	return data
}

// link finds for each page the first other one that begins where it ends.
func (p *pages) link() (successors map[*page]*page, hasPredecessor map[*page]bool) {
	successors = map[*page]*page{}
	hasPredecessor = map[*page]bool{}
	for i, current := range p.list {
		// Positions repeat, so a page that only a mistyped line has ended could take
		// another's successor.
		if i+1 < len(p.list) && !p.list[i+1].first.first && modulo(p.list[i+1].first.position-current.end(), positionModulus) <= maxSlip {
			continue
		}
		found := slices.IndexFunc(p.list, func(other *page) bool {
			return other != current && !other.first.first && !hasPredecessor[other] && other.first.position == current.end()
		})
		if found >= 0 {
			successors[current] = p.list[found]
			hasPredecessor[p.list[found]] = true
		}
	}
	return successors, hasPredecessor
}
