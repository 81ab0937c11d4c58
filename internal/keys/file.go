package keys

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sssc/sssc/internal/text"
)

// MaxFileSize is the length of the longest key file that Parse reads.
const MaxFileSize = 16 << 10

const (
	lastVersion = 2
	checkSize   = 4
)

// ErrNewer is wrapped by the error for what only a later version can read.
var ErrNewer = errors.New("made by a newer version of sssc")

// fieldNames are a key file's fields, in the order in which Encode writes them.
var fieldNames = []string{"sssc-key", "cipher", "unit", "secret", "check"}

// noKeyFile is what stands for the file of an Unwrapping key. Parse refuses it.
const noKeyFile = "# This is no key file. It was written for a key that opens streams with an\n" +
	"# identity or a passphrase, and has no secret of its own. Keep those instead.\n"

// Encode returns the text of the key's file.
func (k *Key) Encode() []byte {
	if k.kind == Unwrapping {
		return []byte(noKeyFile)
	}
	file := []byte("# A secret key for sssc. Whoever has it can read and forge its streams.\n")
	if k.cipher == WLH {
		file = append(file, "# wlh is a research cipher, and it is broken. Use aes for real secrets.\n"...)
	}
	return fmt.Appendf(file, "sssc-key: %d\ncipher: %s\nunit: %d\nsecret: %x\ncheck: %x\n",
		k.Version(), k.cipher, k.unit, k.secret(), k.checksum())
}

func (k *Key) checksum() []byte {
	label := fmt.Appendf(nil, "sssc/key/%d/%s/%d/", k.Version(), k.cipher, k.unit)
	sum := sha256.Sum256(append(label, k.secret()...))
	return sum[:checkSize]
}

// Parse reads a key file. No error quotes the file, since any part of it may be
// the secret.
func Parse(file []byte) (*Key, error) {
	if len(file) > MaxFileSize {
		return nil, fmt.Errorf("not a key file: it is over %d KiB, and a key is a few lines of text", MaxFileSize>>10)
	}
	lines := parseLines(file)
	if err := checkVersion(lines); err != nil {
		return nil, err
	}
	fields, err := collectFields(lines)
	if err != nil {
		return nil, err
	}

	cipher, unit := fields["cipher"], fields["unit"]
	if !isCipher(cipher.value) {
		return nil, cipher.errorf("the cipher must be aes-gcm, aes or wlh")
	}
	k := &Key{kind: Shared, cipher: cipher.value}
	if version, _ := strconv.Atoi(fields["sssc-key"].value); version != k.Version() {
		return nil, fields["sssc-key"].errorf("the version must be %d for the cipher %s", k.Version(), k.cipher)
	}
	k.unit, _ = strconv.Atoi(unit.value)
	if !isUnit(k.cipher, k.unit) {
		return nil, unit.errorf("the unit must be %s", unitChoices(k.cipher))
	}
	secret, err := fields["secret"].hex(SecretSize)
	if err != nil {
		return nil, err
	}
	k.secret = func() []byte { return secret }
	check, err := fields["check"].hex(checkSize)
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(check, k.checksum()) {
		return nil, errors.New("the key's checksum does not match: it has a typo, or its cipher or unit was edited; copy it again from the original")
	}
	return k, nil
}

// A line is "name: value", in lower case and without white space.
type line struct {
	number      int
	name, value string
}

func parseLines(file []byte) []line {
	var lines []line
	for i, s := range strings.Split(text.Decode(file), "\n") {
		s, _, _ = strings.Cut(s, "#")
		s = strings.ToLower(strings.Join(strings.Fields(s), ""))
		if s != "" {
			name, value, _ := strings.Cut(s, ":")
			lines = append(lines, line{i + 1, name, value})
		}
	}
	return lines
}

// checkVersion comes first, since a later version may have other fields.
func checkVersion(lines []line) error {
	i := slices.IndexFunc(lines, func(l line) bool { return l.name == fieldNames[0] })
	if i < 0 {
		return errors.New(`not a key file: it has no "sssc-key:" line; make one with sssc keygen`)
	}
	switch version, err := strconv.ParseUint(lines[i].value, 10, 16); {
	case err != nil || version < 1:
		return lines[i].errorf("the version must be 1 or %d", lastVersion)
	case version > lastVersion:
		return fmt.Errorf("key file version %d was %w, and this one reads up to version %d: upgrade", version, ErrNewer, lastVersion)
	}
	return nil
}

func collectFields(lines []line) (map[string]line, error) {
	fields := make(map[string]line)
	for _, l := range lines {
		if !slices.Contains(fieldNames, l.name) {
			return nil, l.errorf("expected a # comment, or one of %s, then a colon and its value", strings.Join(fieldNames, ", "))
		}
		if _, seen := fields[l.name]; seen {
			return nil, l.errorf("a second %q: a key file holds one key", l.name)
		}
		fields[l.name] = l
	}
	for _, name := range fieldNames {
		if _, ok := fields[name]; !ok {
			return nil, fmt.Errorf("the key has no %q line: copy the whole file", name+":")
		}
	}
	return fields, nil
}

func (l line) hex(size int) ([]byte, error) {
	if len(l.value) != 2*size {
		return nil, l.errorf("the %s must be %d hex digits, and has %d characters", l.name, 2*size, len([]rune(l.value)))
	}
	b, err := hex.DecodeString(l.value)
	if err != nil {
		return nil, l.errorf("the %s may hold only the digits 0-9 and a-f", l.name)
	}
	return b, nil
}

func (l line) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d of the key: %s", l.number, fmt.Sprintf(format, args...))
}
