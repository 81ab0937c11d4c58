package promises

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	sentenceEnd = regexp.MustCompile(`[.!?]["\x60)*]*\s|\n\s*(//)?\s*\n|\|\n`)
	lineBreak   = regexp.MustCompile(`\s*\n\s*(//)?\s*`)
	namesWLH    = regexp.MustCompile(`(?i)wlh|paper's (\w+ )?cipher|research cipher`)
	praise      = regexp.MustCompile(`(?i)\b(secure(ly)?|safe(ly|r)?|strong(er)?|unbreakable|unbroken|trustworthy)\b( for concurrent)?`)
	denial      = regexp.MustCompile(`(?i)(\bnot|n't|\bnever|\bno|\bnor)( \w+){0,3} $|\b(claims?|claimed|says|states|calls)\b`)
)

// praiseOfWLH returns the sentences that name WLH, or stand in a file about it,
// and hold a word of praise that is neither denied nor reported as a claim.
func praiseOfWLH(text string, aboutWLH bool) (sentences []string) {
	if !aboutWLH && !strings.Contains(strings.ToLower(text), "wlh") {
		return nil
	}
	for _, sentence := range sentenceEnd.Split(text, -1) {
		sentence = lineBreak.ReplaceAllString(sentence, " ")
		if slices.ContainsFunc(praise.FindAllStringIndex(sentence, -1), func(at []int) bool {
			return !strings.HasSuffix(sentence[:at[1]], "concurrent") && !denial.MatchString(sentence[:at[0]])
		}) && (aboutWLH || namesWLH.MatchString(sentence)) {
			sentences = append(sentences, sentence)
		}
	}
	return sentences
}

// Help texts and messages are in the Go files.
func TestNothingCallsWLHSecure(t *testing.T) {
	for name, text := range Files(t, ".md", ".go", ".html", ".v", ".vh") {
		if name == "tools/promises/wording_test.go" {
			continue
		}
		for _, sentence := range praiseOfWLH(text, strings.HasPrefix(name, "wlh/") || strings.HasPrefix(name, "hardware/")) {
			t.Errorf("%s: WLH is broken, and this reads as if it were not: %q", name, sentence)
		}
	}
}

func TestPraiseOfWLHIsFound(t *testing.T) {
	for text, want := range map[string]bool{
		"WLH is a fast and secure cipher.":                           true,
		"// The wlh cipher keeps\n// your data safe.":                true,
		"WLH is not slow, and it is a strong cipher.":                true,
		"WLH is not secure.":                                         false,
		"The paper claims that WLH is as secure as AES.":             false,
		"WLH is broken. AES is secure.":                              false,
		"A wlh.SBox is safe for\n// concurrent use.":                 false,
		"InsecureWLH is for study: see docs/reference/security.md. ": false,
	} {
		if got := praiseOfWLH(text, false) != nil; got != want {
			t.Errorf("%q: got %v, want %v", text, got, want)
		}
	}
}
