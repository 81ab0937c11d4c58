package armor

import (
	"io"
	"maps"
	"slices"
)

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
	file  int // the index of the file that it is in
	first header
	data  []byte
}

// end returns the position of the line that belongs after the page.
func (p *page) end() int { return (p.first.position + len(p.data)) % positionModulus }

// pages collects the lines of a short text, whose pages may have been scanned or typed
// in the wrong order. A frame is longer than a page, so none would verify then.
type pages struct {
	list       []*page
	file       int // that is being read
	size       int
	isTooLarge bool
}

func (p *pages) addLine(h header, data []byte) {
	p.size += len(data)
	p.isTooLarge = p.size > maxPagesSize || len(p.list) > maxPages
	if p.isTooLarge {
		return
	}
	if n := len(p.list); n == 0 || h.first || p.list[n-1].end() != h.position || p.list[n-1].file != p.file {
		p.list = append(p.list, &page{file: p.file, first: h})
	}
	last := p.list[len(p.list)-1]
	last.data = append(last.data, data...)
}

// A Page is lines of armor that follow each other in one file.
type Page struct {
	File int // the index of that file
	Data []byte
}

// OrderPages reads the armor in some files, and returns the pages that continue each
// other from one file to another, in that order. They are for [sssc.Gather]. A page may
// come twice, where its place is in doubt.
func OrderPages(files []io.Reader) ([]Page, error) {
	// Quoting and UTF-16 make text up to this much longer than its data.
	const maxTextSize = leastShare * maxPagesSize

	var printed pages
	for i, file := range files {
		printed.file = i
		lines := &lineDecoder{onLine: printed.addLine}
		if _, err := io.Copy(io.Discard, newReader(io.LimitReader(file, maxTextSize), stepwise{lines}, 0)); err != nil {
			return nil, err
		}
	}
	var ordered []Page
	for _, chain := range printed.chains() {
		if !slices.ContainsFunc(chain, func(p *page) bool { return p.file != chain[0].file }) {
			continue
		}
		for _, p := range chain {
			ordered = append(ordered, Page{p.file, p.data})
		}
	}
	return ordered, nil
}

// reordered returns the data of the pages that continue each other, in that order. It
// returns nil if there are none, which leaves nothing to put in order.
func (p *pages) reordered() []byte {
	var data []byte
	for _, chain := range p.chains() {
		data = appendZeros(data, modulo(chain[0].first.position-len(data), wordSize))
		for _, next := range chain {
			data = append(data, next.data...)
		}
	}
	return data
}

// chains returns each row of two or more pages that may continue each other.
func (p *pages) chains() [][]*page {
	var chains [][]*page
	for _, successors := range p.linkings() {
		hasPredecessor := map[*page]bool{}
		for _, after := range successors {
			hasPredecessor[after] = true
		}
		for _, head := range p.list {
			if hasPredecessor[head] || successors[head] == nil {
				continue
			}
			var chain []*page
			for next := head; next != nil; next = successors[next] {
				chain = append(chain, next)
			}
			chains = append(chains, chain)
		}
	}
	return chains
}

// linkings returns the ways in which the pages may follow each other.
//
// Positions repeat, so a short break in them can mean two things. Lines were mistyped,
// and then the page before the break must not take another's successor. Or a distant
// page has come next. Only the frames can tell, so both readings are offered.
func (p *pages) linkings() []map[*page]*page {
	if p.isTooLarge {
		return nil
	}
	withSlips := p.link(maxSlip)
	withoutSlips := p.link(0)
	if maps.Equal(withSlips, withoutSlips) {
		return []map[*page]*page{withSlips}
	}
	return []map[*page]*page{withSlips, withoutSlips}
}

// link finds for each page another that begins where it ends. It takes a break of up to
// longestSlip bytes for mistyped lines, and finds none for the page before that.
func (p *pages) link(longestSlip int) (successors map[*page]*page) {
	successors = map[*page]*page{}
	hasPredecessor := map[*page]bool{}
	for i, current := range p.list {
		if i+1 < len(p.list) && !p.list[i+1].first.first {
			jump := modulo(p.list[i+1].first.position-current.end(), positionModulus)
			if 0 < jump && jump <= longestSlip {
				continue
			}
		}
		found := slices.IndexFunc(p.list, func(other *page) bool {
			return other != current && !other.first.first && !hasPredecessor[other] && other.first.position == current.end()
		})
		if found >= 0 {
			successors[current] = p.list[found]
			hasPredecessor[p.list[found]] = true
		}
	}
	return successors
}
