package agekey

import (
	"crypto/ecdh"
	"strings"
	"testing"

	"filippo.io/age/plugin"
	"filippo.io/age/tag"
	"golang.org/x/text/encoding/unicode"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/keytest"
)

func inUTF16(order unicode.Endianness, mark unicode.BOMPolicy) func(string) string {
	return func(s string) string { return must(unicode.UTF16(order, mark).NewEncoder().String(s)) }
}

func lineEnds(with string) func(string) string {
	return func(s string) string { return strings.ReplaceAll(s, "\n", with) }
}

var waysToSave = map[string]func(string) string{
	"CRLF":                lineEnds("\r\n"),
	"CR":                  lineEnds("\r"),
	"trailing spaces":     lineEnds(" \t\u00a0\n"),
	"indented":            func(s string) string { return "\t" + lineEnds("\n    ")(s) },
	"blank lines":         lineEnds("\n\n"),
	"comments":            func(s string) string { return "# mine\n\n" + s + "  # the end" },
	"no final line end":   strings.TrimSpace,
	"byte order mark":     func(s string) string { return "\ufeff" + s },
	"UTF-16":              inUTF16(unicode.LittleEndian, unicode.UseBOM),
	"UTF-16 big-endian":   inUTF16(unicode.BigEndian, unicode.UseBOM),
	"UTF-16 with no mark": inUTF16(unicode.LittleEndian, unicode.IgnoreBOM),
}

func TestFilesReadAlikeHoweverTheyWereSaved(t *testing.T) {
	inner := keytest.X25519(t)
	for kind, pair := range map[string]keytest.Pair{
		"age":       keytest.X25519(t),
		"SSH":       keytest.SSH(t, "ed25519", passphrase),
		"old PEM":   keytest.SSH(t, "rsa", passphrase, "-b", "2048", "-m", "PEM"),
		"encrypted": {Private: armored(ageFile(inner.Private, quickScrypt(passphrase))), Public: inner.Public},
	} {
		for way, save := range waysToSave {
			t.Run(kind+", "+way, func(t *testing.T) {
				expectOpens(t, keyOf(save(pair.Private), knows(passphrase).prompter()), encryptTo(save(pair.Public+"\n")))
			})
		}
	}
}

func TestALineMayHaveMoreThanItsKey(t *testing.T) {
	pair, ssh := keytest.X25519(t), keytest.SSH(t, "ed25519", "")
	private := strings.ToLower(strings.TrimSpace(pair.Private)) + " # typed from paper"
	expectOpens(t, keyOf(private, nil), encryptTo(strings.ToUpper(pair.Public)+"\t# the office"))
	expectOpens(t, keyOf(ssh.Private, nil), encryptTo(`restrict,command="backup now" `+ssh.Public))
	for _, comment := range []string{"age-plugin-dev-1", "AGE-SECRET-KEY-notes", "storage1backupserverinthebasement@example"} {
		expectOpens(t, keyOf(ssh.Private, nil), encryptTo(strings.TrimSpace(ssh.Public)+" "+comment))
	}
}

func TestATaggedRecipientNeedsNoPlugin(t *testing.T) {
	point := must(ecdh.P256().GenerateKey(nil)).PublicKey().Bytes()
	compressed := append([]byte{2 | point[64]&1}, point[1:33]...)
	wire := encryptTo(must(tag.NewClassicRecipient(compressed)).String())
	if _, err := decrypt(FromPassphrase(nil, nil), wire); !strings.Contains(err.Error(), "one hardware key") {
		t.Error(err)
	}
}

func TestAnSSHKeyOfAnotherTypeIsNeverSkippedInSilence(t *testing.T) {
	usable, ecdsa := keytest.SSH(t, "ed25519", ""), keytest.SSH(t, "ecdsa", "")
	owner := knows()
	recipients := must(ParseRecipients([]byte(usable.Public+ecdsa.Public), owner.prompter()))
	if len(recipients) != 1 || len(owner.told) != 1 || !strings.HasPrefix(owner.told[0], "line 2: ") {
		t.Errorf("got %d recipients, and was told %q", len(recipients), owner.told)
	}
	if _, err := ParseRecipients([]byte(usable.Public+ecdsa.Public), nil); err == nil {
		t.Error("it was skipped with nobody to tell")
	}
	if _, err := ParseRecipients([]byte(ecdsa.Public), owner.prompter()); err == nil || !strings.Contains(err.Error(), "ecdsa") {
		t.Errorf("alone: %v", err)
	}
}

// withTypo changes the tenth character from the end of a key.
func withTypo(key string) string {
	b := []byte(strings.TrimSpace(key))
	b[len(b)-10] = map[bool]byte{true: '2', false: '3'}[b[len(b)-10] != '2']
	return string(b)
}

type badFile struct{ text, want string }

func commonMistakes() []badFile {
	return []badFile{
		{string(must(sssc.GenerateKey(sssc.AESGCM, nil)).Encode()), "an sssc key file"},
		{"", "there is no"},
		{"# only a comment\n", "there is no"},
		{"\n\nopen sesame, said the thief\n", "line 3: this is no"},
		{strings.Repeat("#\n", MaxFileSize/2+1), "over 1"},
	}
}

func TestMistakesInRecipientsAreNamed(t *testing.T) {
	pair, ssh := keytest.X25519(t), keytest.SSH(t, "ed25519", "")
	encrypted := ageFile(pair.Private, quickScrypt(passphrase))
	expectErrors(t, ParseRecipients, append(commonMistakes(), []badFile{
		{pair.Private, "line 3: this is a private key"},
		{strings.ToLower(pair.Private), "line 3: this is a private key"},
		{plugin.EncodeIdentity("pin", []byte("some secret data")), "line 1: this is a private key"},
		{ssh.Private, "ends in .pub"},
		{string(encrypted), "an encrypted age file"},
		{armored(encrypted), "an encrypted age file"},
		{pair.Public + "\n" + withTypo(pair.Public), "line 2: the age recipient is not valid"},
		{pair.Public[:40], "cut short"},
		{ssh.Public[:40], "cut short"},
		{pair.Public + " " + pair.Public, "more after the key"},
		{pair.Public + pair.Public, "not valid"},
		{strings.TrimSpace(ssh.Public) + ssh.Public, "two keys"},
		{strings.TrimSpace(ssh.Public) + pair.Public, "two keys"},
		{keytest.SSH(t, "rsa", "", "-b", "1024").Public, "too small"},
		{"---- BEGIN SSH2 PUBLIC KEY ----\nAAAA\n---- END SSH2 PUBLIC KEY ----\n", "ssh-keygen -i"},
	}...))
}

func TestMistakesInIdentitiesAreNamed(t *testing.T) {
	pair, ssh := keytest.X25519(t), keytest.SSH(t, "ed25519", "")
	encrypted := armored(ageFile(pair.Private, quickScrypt(passphrase)))
	expectErrors(t, ParseIdentities, append(commonMistakes(), []badFile{
		{pair.Public, "line 1: this is a public key"},
		{"#\n" + ssh.Public, "line 2: this is a public key"},
		{withTypo(pair.Private), "line 3: the age identity is not valid"},
		{strings.TrimSpace(pair.Private) + " x", "line 3: there is more after the key"},
		{ssh.Private[:200], "line 1: the SSH private key cannot be read"},
		{encrypted[:200], "line 1: the encrypted identity file is damaged"},
		{string(ageFile(pair.Private, must(ParseRecipients([]byte(pair.Public), nil))...)), "encrypted to recipients"},
		{keytest.SSH(t, "ecdsa", "").Private, "only SSH keys of the types"},
		{keytest.SSH(t, "ecdsa", passphrase).Private, "only SSH keys of the types"},
		{keytest.SSH(t, "rsa", passphrase, "-b", "2048", "-m", "PKCS8").Private, "ssh-keygen -p"},
		{"PuTTY-User-Key-File-3: ssh-ed25519\n", "PuTTYgen"},
	}...))
}

func expectErrors[Key any](t *testing.T, parse func([]byte, *Prompter) ([]Key, error), files []badFile) {
	t.Helper()
	for _, file := range files {
		_, err := parse([]byte(file.text), nil)
		if err == nil || !strings.Contains(err.Error(), file.want) {
			t.Errorf("%.40q: got %v, want %q", file.text, err, file.want)
		} else if part := quotedPart(err, file.text); part != "" {
			t.Errorf("%q quotes %q", err, part)
		}
	}
}

// quotedPart returns a piece of a long word of the file that the error repeats.
func quotedPart(err error, file string) string {
	const length = 20 // more than the name of any kind of key
	message := strings.ToLower(err.Error())
	for word := range strings.FieldsSeq(strings.ToLower(file)) {
		for i := 0; i+length <= len(word); i++ {
			if strings.Contains(message, word[i:i+length]) {
				return word[i : i+length]
			}
		}
	}
	return ""
}
