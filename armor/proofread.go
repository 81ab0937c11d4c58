package armor

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sssc/sssc/internal/text"
)

// maxNamedLines is how many lines a diagnosis names.
const maxNamedLines = 12

// proofread says which lines of armor are wrong, as when it was typed back from paper.
// It returns "" if the sample has no armor, or none of it is wrong.
func proofread(sample []byte) string {
	p := new(proofreader)
	p.decoder.onLine = p.noteAccepted
	lines := strings.Split(text.Decode(sample), "\n")
	// The sample may end in the middle of a line.
	for i, line := range lines[:len(lines)-1] {
		// A line that comes twice in a row is read once, and is no fault.
		if i == 0 || line != lines[i-1] {
			p.read(i+1, line)
		}
	}
	if !p.decoder.inLine {
		p.settle()
	}
	if !p.hasArmor {
		return ""
	}
	var findings []string
	if len(p.failed) > 0 {
		findings = append(findings, fmt.Sprintf("the armor's checksum fails in %s; check that against the original, above all 0 and O, and 1, l and I", nameLines(p.failed)))
	}
	if len(p.misplaced) > 0 {
		findings = append(findings, fmt.Sprintf("the armor jumps at %s, so lines are missing there or pages are out of order; if none is missing, sssc repair --armor puts them in order", nameLines(p.misplaced)))
	}
	return strings.Join(findings, ";\nalso, ")
}

type proofreader struct {
	decoder  lineDecoder
	hasArmor bool
	isInside bool // between the first and the last line

	number    int // of the line that is being read
	pending   int // the line at which armor has begun that has not passed yet, or 0
	failed    []int
	misplaced []int

	next       int  // the position that the next line should have
	hasStart   bool // whether the first line of a stream has come
	canPredict bool // whether the line before has passed
}

func (p *proofreader) read(number int, line string) {
	content := strings.TrimLeft(line, " \t>#")
	isEdge := strings.Contains(line, string(beginMark)) || strings.Contains(line, string(endMark))
	// A line of armor that was wrapped goes on in the next line of text, with no mark.
	continues := p.pending != 0 && p.decoder.inLine && !isEdge && !strings.HasPrefix(content, ".")
	if !continues {
		p.settle()
	}
	if isEdge {
		p.hasArmor = true
		p.isInside = strings.Contains(line, string(beginMark))
		return
	}
	if !continues && p.isMeantAsArmor(content) {
		p.pending = number
	}
	p.number = number
	p.decoder.decode(nil, []byte(line))
}

// isMeantAsArmor tells a line of armor, however mistyped, from words such as a page's heading.
func (p *proofreader) isMeantAsArmor(content string) bool {
	word, _, _ := strings.Cut(content, " ")
	const shortestLine = 1 + headerDigits + 2 + checksumDigits
	if strings.HasPrefix(content, ".") {
		return len(word) >= longField || p.isInside && len(content) >= shortestLine
	}
	return p.isInside && len(word) >= longField
}

func (p *proofreader) settle() {
	if p.pending != 0 {
		p.failed = append(p.failed, p.pending)
		p.pending = 0
		p.canPredict = false
	}
}

func (p *proofreader) noteAccepted(h header, data []byte) {
	isJump := p.canPredict && !h.first && h.position != p.next
	isLateStart := h.first && !p.hasStart && p.canPredict
	if isJump || isLateStart {
		p.misplaced = append(p.misplaced, p.number)
	}
	// A line that has failed may have been the first.
	p.hasStart = p.hasStart || h.first || len(p.failed) > 0
	p.hasArmor = true
	p.pending = 0
	p.canPredict = true
	p.next = (h.position + len(data)) % positionModulus
}

// nameLines words some line numbers, as in "lines 3, 7 and 12".
func nameLines(numbers []int) string {
	var names []string
	for _, number := range numbers[:min(len(numbers), maxNamedLines)] {
		names = append(names, strconv.Itoa(number))
	}
	if more := len(numbers) - len(names); more > 0 {
		names = append(names, fmt.Sprintf("%d more", more))
	}
	last := len(names) - 1
	if last == 0 {
		return "line " + names[0]
	}
	return "lines " + strings.Join(names[:last], ", ") + " and " + names[last]
}
