package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
	"github.com/sssc/sssc/armor"
)

// clueReach is how much of each input is looked at again, to say why none holds a stream.
const clueReach = 4 << 20

// clues are what a search for a stream has learned of why there may be none.
type clues struct {
	key       *sssc.Key
	from      *fromFlags // that gave the key
	form      armor.Form
	diagnosis string // how the input was spoiled as text, or ""
	wrapped   bool   // whether the input carries a wrapped key
	inArchive bool   // whether the input is an archive
	isAge     bool   // whether it is a file of the age command

	isEncodedArchive bool // whether it is an archive in base64
}

const (
	ageFile        = "is an age file, and no sssc stream; open it with age --decrypt"
	encodedArchive = "is an archive in base64, which must be decoded first, as by base64 -d"
)

// greetingSize is how much text may come before age's armor, as in a mail.
const greetingSize = 16 << 10

// noteStart takes the first bytes of an input.
func (c *clues) noteStart(start []byte) {
	isArmoredAge := bytes.Contains(start[:min(len(start), greetingSize)], []byte("-----BEGIN AGE ENCRYPTED FILE-----"))
	if isArmoredAge || bytes.HasPrefix(start, []byte("age-encryption.org/")) {
		c.isAge = true
	}
	const encodedMagic = "iXNzc2MtYQ" // how an archive's magic number begins in base64
	if bytes.HasPrefix(bytes.TrimSpace(start), []byte(encodedMagic)) {
		c.isEncodedArchive = true
	}
}

func (c *clues) noteStartOf(section *io.SectionReader) {
	start := make([]byte, greetingSize)
	n, _ := section.ReadAt(start, 0) // Without these bytes, only a clue is lost.
	c.noteStart(start[:n])
}

// whyNoneIn looks at the start of some stored inputs, and is otherwise whyNoStream.
func (c *clues) whyNoneIn(sections []*io.SectionReader, name string, err error) error {
	var size int64
	for _, section := range sections {
		size += section.Size()
		c.noteStartOf(section)
		_, openErr := c.open(io.NewSectionReader(section, 0, min(clueReach, section.Size())), sssc.ReaderOptions{})
		if openErr != nil && !errors.Is(openErr, sssc.ErrNoStream) {
			return openErr
		}
	}
	return c.whyNoStream(err, name, size, false)
}

func (c *clues) whyNoneInArchive(a *archive.Archive, name string, err error) error {
	c.inArchive = true
	why := c.whyNoneIn([]*io.SectionReader{streamOf(a)}, name, err)
	if !a.Searched() {
		return why
	}
	report, err := a.Check()
	if err == nil && report.State == archive.BeyondRepair {
		return fmt.Errorf("%w;\nthe archive is beyond repair, which may be the cause: %s", why, describeArchiveDamage(report))
	}
	if err == nil && report.Foreign > 0 {
		return fmt.Errorf("%w;\nthere is another archive too, and sssc repair --all writes each to a file of its own", why)
	}
	return why
}

// unwraps reports whether the key is from -i or -p, and not from a key file.
func (c *clues) unwraps() bool { return c.key.Kind() == sssc.UnwrappingKey }

// open looks for the first frame of an input, as binary, armor or base64.
func (c *clues) open(src io.Reader, opts sssc.ReaderOptions) (*armor.Reader, error) {
	r, err := armor.Open(src, c.key, &armor.Options{Reader: opts, OnWrappedKey: func() { c.wrapped = true }})
	if notFound, ok := errors.AsType[*armor.NotFoundError](err); ok {
		c.form = notFound.Form
		c.diagnosis = cmp.Or(c.diagnosis, notFound.Diagnosis)
	}
	return r, err
}

const needsIdentity = "was encrypted to recipients or with a passphrase, so no key file opens it; give -i IDENTITY or -p in place of -k"

func (c *clues) whySilence() string {
	switch {
	case c.unwraps():
		return "if that lasts, the sender may use a key file, which needs -k here too"
	case c.wrapped:
		return "the stream " + needsIdentity
	}
	return "if that lasts, check that both ends have the same key and neither has --bare"
}

// whyNoStream takes an error that matches sssc.ErrNoStream, and the input's name and length.
func (c *clues) whyNoStream(err error, name string, length int64, bare bool) error {
	if c.isAge {
		return fmt.Errorf("%s: %s", name, ageFile)
	}
	if c.isEncodedArchive {
		return fmt.Errorf("%s: %s", name, encodedArchive)
	}
	unwrapping := c.unwraps()
	if unwrapping && c.from.hasNoKey() && !c.wrapped && !c.from.sawEnvelope() && c.diagnosis == "" {
		if what := c.describeKeyless(length); what != "" {
			return usagef("%s: %s", name, what)
		}
	}
	if unwrapping && (c.from.sawEnvelope() || !c.wrapped && c.diagnosis == "") {
		if explained := c.from.explainNoStream(name, err); explained != nil {
			return explained
		}
	}
	var why string
	switch {
	case length == 0:
		why = "is empty, and no stream is; check the command that should have written it"
	case bare:
		why = "is shorter than the 48 bytes that begin a bare stream; check that it is the right file"
	case c.wrapped && !unwrapping:
		why = needsIdentity
	case c.diagnosis != "":
		why = "no frame verified: " + c.diagnosis + c.doubtOfKey()
	case c.wrapped:
		why = "no copy of its wrapped key is whole; if there is another copy, sssc repair combines the two"
	case unwrapping:
		why = "holds no key for an identity or a passphrase; if it was encrypted with a key file, give -k KEYFILE"
	case c.inArchive:
		why = "is an archive, and no frame in it verified; check that the key is the one that it was encrypted with"
	default:
		why = c.guesses()
	}
	return fmt.Errorf("%s: %s", name, why)
}

// doubtOfKey follows a diagnosis of armor. Parity survives some mistyped lines, so they
// need not be the cause.
func (c *clues) doubtOfKey() string {
	switch {
	case c.form != armor.Armor || c.wrapped:
		return ""
	case c.unwraps():
		return ";\nalso, if it was encrypted with a key file, give -k KEYFILE"
	}
	return ";\nalso, check that the key is the one that it was encrypted with"
}

// describeKeyless says what an input with no wrapped key is, to a user who has given
// no key. It returns "" if there is nothing to add to that lack.
func (c *clues) describeKeyless(length int64) string {
	switch {
	case length == 0:
		return "is empty, and no stream is; check the command that should have written it"
	case c.inArchive:
		return "is an archive for a key file, and there is no key; give -k KEYFILE"
	case c.form == armor.Armor:
		return "is armor for a key file, and there is no key; give -k KEYFILE"
	case c.from.optional:
		return "is no archive, and has no stream for a passphrase or a public key; if it is a stream for a key file, give -k KEYFILE"
	}
	return ""
}

func (c *clues) guesses() string {
	guesses := `no frame verified. A stream looks random, so any of these may be the cause:
  - the key is not the one that it was encrypted with`
	switch c.form {
	case armor.Binary:
		guesses += "\n  - it is no sssc stream, or was converted as text on the way"
		if c.key.Cipher() != sssc.AESGCM {
			guesses += "\n  - it was encrypted with --bare, and needs --bare here too"
		}
	case armor.Base64:
		guesses += "\n  - it is base64 of something other than an sssc stream"
	}
	guesses += "\n  - all of it is damaged"
	if c.key.Unit() == 32 {
		guesses += ", or it lacks a byte near its start, which unit 32 does not heal"
	}
	return guesses
}
