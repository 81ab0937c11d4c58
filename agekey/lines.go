package agekey

import (
	"bytes"
	"crypto/fips140"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/sssc/sssc/internal/text"
)

// MaxFileSize is the length of the longest text of recipients or identities.
const MaxFileSize = 1 << 20

// An entry is a line that is no comment, or a whole PEM block.
type entry struct {
	line int
	text string
}

// errorf names an entry by its line. Any part of its text may be a secret.
func (e entry) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", e.line, fmt.Errorf(format, args...))
}

func isBinaryAgeFile(file []byte) bool {
	return bytes.HasPrefix(file, []byte("age-encryption.org/"))
}

// checkFile refuses what is not worth parsing.
func checkFile(file []byte) error {
	switch {
	case fips140.Enforced():
		return errFIPS
	case len(file) > MaxFileSize:
		return fmt.Errorf("it is over %s, and keys are a few lines of text", text.FormatSize(MaxFileSize))
	}
	return nil
}

// splitEntries undoes all the ways in which a file may have been saved.
func splitEntries(file []byte) ([]entry, error) {
	var entries []entry
	var block []string // the lines of the last entry, while it is an open PEM block
	for i, line := range strings.Split(text.Decode(file), "\n") {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		switch {
		case block != nil:
			block = append(block, line)
			if strings.HasPrefix(line, "-----END ") {
				entries[len(entries)-1].text = strings.Join(block, "\n") + "\n"
				block = nil
			}
		case ssscKeyLine.MatchString(line):
			return nil, errors.New("this is an sssc key file, and not a key of age or SSH")
		default:
			entries = append(entries, entry{i + 1, line})
			if strings.HasPrefix(line, "-----BEGIN ") {
				block = []string{line}
			}
		}
	}
	return entries, nil
}

var (
	ssscKeyLine = regexp.MustCompile(`(?i)^sssc-key\s*:`)
	// These find a key anywhere in a line, to say what a misplaced one is.
	agePrivateKey = regexp.MustCompile(`(?i)AGE-(SECRET-KEY|SECRET-KEY-PQ|PLUGIN-\S+)-1[a-z0-9]{6}`)
	sshPrivateKey = regexp.MustCompile(`^-----BEGIN [A-Z ]*PRIVATE KEY-----|^PuTTY-User-Key-File`)
	publicKey     = regexp.MustCompile(`(?i:age1[a-z0-9]{50})|(ssh-|ecdsa-)\S+\s+AAAA|^----[- ]BEGIN [A-Z0-9 ]*PUBLIC KEY`)
)

// ageKeyIn returns the key of a line that begins with one. Only a comment may
// follow, so that a second key is never dropped in silence.
func ageKeyIn(e entry) (string, error) {
	line, _, _ := strings.Cut(e.text, "#")
	if fields := strings.Fields(line); len(fields) == 1 {
		return fields[0], nil
	}
	return "", e.errorf("there is more after the key; give each key a line, with no spaces in it, and begin a comment with #")
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}

const typoCure = "it has a typo or is cut short, so copy it again"
