package promises

import "strings"

// A Block is a fenced block of a Markdown file.
type Block struct {
	Language string
	Line     int // of its opening fence
	Text     string
}

// SplitMarkdown returns a page without its fenced blocks, and the blocks.
func SplitMarkdown(page string) (prose string, blocks []Block) {
	var open *Block
	var outside strings.Builder
	for i, line := range strings.SplitAfter(page, "\n") {
		language, isFence := strings.CutPrefix(strings.TrimSpace(line), "```")
		switch {
		case isFence && open == nil:
			open = &Block{Language: language, Line: i + 1}
		case isFence:
			blocks, open = append(blocks, *open), nil
		case open != nil:
			open.Text += line
		default:
			outside.WriteString(line)
		}
	}
	return outside.String(), blocks
}
