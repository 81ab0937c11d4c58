package folder

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"runtime"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// maxPart is the longest name of one file or folder on the common file systems, in bytes.
const maxPart = 255

// ErrRefused is wrapped by the error for a name that no later attempt could store.
var ErrRefused = errors.New("the name is refused")

func refusal(reason string) error { return fmt.Errorf("%w: %s", ErrRefused, reason) }

var errHidden = refusal("it leads into the receiver's hidden folder")

// deviceName matches what Windows takes for a device, with any extension.
var deviceName = regexp.MustCompile(`(?i)^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)`)

// localName returns the name under which this system stores a received one. The
// note, if any, says what is unusual about it.
func localName(name string) (local, note string, err error) {
	return nameOn(runtime.GOOS, name)
}

func nameOn(system, name string) (local, note string, err error) {
	if strings.HasPrefix(name, "/") {
		return "", "", refusal("it is an absolute path")
	}
	parts := strings.Split(name, "/")
	for i, part := range parts {
		switch {
		case part == "..":
			return "", "", refusal("it has .. in it, and so could leave the folder")
		case part == "" || part == ".":
			return "", "", refusal("a part of it is empty or a lone dot")
		case len(part) > maxPart:
			return "", "", refusal("a part of it is longer than 255 bytes")
		case IsHidden(part):
			return "", "", errHidden
		}
		parts[i] = replaceUnsafe(system, part)
		if parts[i] != part {
			note = "the name has characters that are not safe in one"
		}
		if !deviceName.MatchString(parts[i]) {
			continue
		}
		note = "on Windows this is the name of a device"
		if system == "windows" {
			parts[i] = "_" + parts[i]
		}
	}
	return strings.Join(parts, "/"), note, nil
}

// replaceUnsafe puts an underscore for each character that a system cannot hold.
// Control characters and backslashes go on every system, because they mislead the
// scripts and the terminals that handle the files next.
func replaceUnsafe(system, part string) string {
	var safe strings.Builder
	for len(part) > 0 {
		r, size := utf8.DecodeRuneInString(part)
		isInvalid := r == utf8.RuneError && size == 1
		isUnsafe := unicode.IsControl(r) || r == '\\'
		switch system {
		case "windows":
			endsBadly := size == len(part) && (r == '.' || r == ' ')
			isUnsafe = isUnsafe || isInvalid || endsBadly || strings.ContainsRune(`<>:"|?*`, r)
		case "darwin":
			isUnsafe = isUnsafe || isInvalid
		}
		if isUnsafe {
			safe.WriteByte('_')
		} else {
			safe.WriteString(part[:size])
		}
		part = part[size:]
	}
	return safe.String()
}

// IsHidden reports whether some file system takes this name for the hidden folder's.
func IsHidden(part string) bool {
	return strings.TrimRight(fold(part), ". ") == Hidden
}

// fold gives the same result for any two names that a file system may take for
// one: they differ in letter case, in normal form, or by invisible characters.
func fold(name string) string {
	visible := strings.Map(func(r rune) rune {
		if r >= utf8.RuneSelf && unicode.Is(unicode.Cf, r) {
			return -1
		}
		return r
	}, name)
	// Upper case comes first because NTFS compares by it, which makes ı an i.
	return cases.Fold().String(strings.ToUpper(norm.NFKC.String(visible)))
}

// Numbered returns the name of a file's nth copy: report.1.txt for report.txt. The
// copy numbered 0 is the file itself.
func Numbered(name string, n int) string {
	if n == 0 {
		return name
	}
	parent, base := path.Split(name)
	extension := path.Ext(base)
	if extension == base || len(extension) > maxPart/2 {
		extension = ""
	}
	stem := strings.TrimSuffix(base, extension)
	if strings.HasSuffix(stem, ".tar") && stem != ".tar" {
		stem = strings.TrimSuffix(stem, ".tar")
		extension = ".tar" + extension
	}
	ending := fmt.Sprintf(".%d%s", n, extension)
	for len(stem)+len(ending) > maxPart {
		_, size := utf8.DecodeLastRuneInString(stem)
		stem = stem[:len(stem)-size]
	}
	return parent + stem + ending
}
