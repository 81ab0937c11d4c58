package promises

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	codeSpan    = regexp.MustCompile("`[^`\n]+`")
	link        = regexp.MustCompile(`(?m)(?:\]\(|^\[[^^\]][^\]]*\]: +|<(?:a|img) [^>]*(?:href|src)=")([^\s)"]+)`)
	heading     = regexp.MustCompile(`(?m)^#+ +(.*\S)`)
	notInAnchor = regexp.MustCompile(`\]\([^)]*\)|[^\pL\pN _-]`)
)

// anchors returns the names that GitHub gives to a page's headings.
func anchors(page string) (names []string) {
	prose, _ := SplitMarkdown(page)
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(prose, -1) {
		name := strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
		seen[name]++
		if seen[name] > 1 {
			name = fmt.Sprintf("%s-%d", name, seen[name]-1)
		}
		names = append(names, name)
	}
	return names
}

func brokenLinks(tree fs.FS, name string) (broken []string) {
	prose, _ := SplitMarkdown(string(must(fs.ReadFile(tree, name))))
	for _, match := range link.FindAllStringSubmatch(codeSpan.ReplaceAllString(prose, "code"), -1) {
		if to, err := url.Parse(match[1]); err != nil || !to.IsAbs() && !resolves(tree, name, to) {
			broken = append(broken, match[1])
		}
	}
	return broken
}

func resolves(tree fs.FS, from string, to *url.URL) bool {
	target := from
	if to.Path != "" {
		target = path.Join(path.Dir(from), to.Path)
	}
	if to.Fragment == "" || path.Ext(target) != ".md" {
		_, err := fs.Stat(tree, target)
		return err == nil
	}
	page, err := fs.ReadFile(tree, target)
	return err == nil && slices.Contains(anchors(string(page)), to.Fragment)
}

func TestLinksResolve(t *testing.T) {
	for name := range Files(t, ".md") {
		for _, to := range brokenLinks(os.DirFS(Root(t)), name) {
			t.Errorf("%s: the link to %s leads nowhere", name, to)
		}
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	tree := fstest.MapFS{
		"b.md": {Data: []byte("# The `--json` flag, again\n## Keys\n## Keys\n```sh\n# comment\n```\n")},
		"docs/a.md": {Data: []byte("# Here\n[1](../b.md#the---json-flag-again) [2](../b.md#keys-1) [3](#here) [4](https://example.com/x) `a[i](x)`\n" +
			"[`5`](b.md) ![6](../b.md#comment) [7](#there) [8](../../b.md)\n[9]: gone.md\n")},
	}
	want := []string{"b.md", "../b.md#comment", "#there", "../../b.md", "gone.md"}
	if got := brokenLinks(tree, "docs/a.md"); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
