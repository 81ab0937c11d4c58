package armor

import (
	"bytes"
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

// JoinPages writes the bytes of the armor in some files, each of which may be a page
// or a few, in the order in which they continue each other. As with [Extract], they
// are for [sssc.Gather]. It returns the indexes of the files that it has joined to others.
func JoinPages(dst io.Writer, files []io.Reader) (joined []int, err error) {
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
	isJoined := map[int]bool{}
	for _, successors := range printed.linkings() {
		for before, after := range successors {
			if before.file != after.file {
				isJoined[before.file] = true
				isJoined[after.file] = true
			}
		}
	}
	_, err = io.Copy(dst, bytes.NewReader(printed.reordered()))
	return slices.Sorted(maps.Keys(isJoined)), err
}

// reordered returns the data of the pages that continue each other, in that order. It
// returns nil if there are none, which leaves nothing to put in order.
func (p *pages) reordered() []byte {
	var data []byte
	for _, successors := range p.linkings() {
		hasPredecessor := map[*page]bool{}
		for _, after := range successors {
			hasPredecessor[after] = true
		}
		for _, head := range p.list {
			if hasPredecessor[head] || successors[head] == nil {
				continue
			}
			data = appendZeros(data, modulo(head.first.position-len(data), wordSize))
			for next := head; next != nil; next = successors[next] {
				data = append(data, next.data...)
			}
		}
	}
	return data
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
