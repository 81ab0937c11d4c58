package agekey

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"filippo.io/age"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/keytest"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

func TestEachKindOfKeyOpensItsOwnStreamsAlone(t *testing.T) {
	pairs := map[string]keytest.Pair{
		"X25519":                keytest.X25519(t),
		"another X25519":        keytest.X25519(t),
		"post-quantum":          keytest.PostQuantum(t),
		"ed25519":               keytest.SSH(t, "ed25519", ""),
		"locked ed25519":        keytest.SSH(t, "ed25519", passphrase),
		"RSA":                   keytest.SSH(t, "rsa", "", "-b", "2048"),
		"RSA in PKCS 8":         keytest.SSH(t, "rsa", "", "-b", "2048", "-m", "PKCS8"),
		"locked RSA":            keytest.SSH(t, "rsa", passphrase, "-b", "2048"),
		"locked RSA in old PEM": keytest.SSH(t, "rsa", passphrase, "-b", "2048", "-m", "PEM"),
	}
	for writer, to := range pairs {
		wire := encryptTo(to.Public)
		for reader, from := range pairs {
			// A quick run tries each key on its own stream and on two others.
			if testenv.Quick() && reader != writer && writer != "X25519" && writer != "RSA" {
				continue
			}
			t.Run(writer+" to "+reader, func(t *testing.T) {
				key := keyOf(from.Private, knows(passphrase).prompter())
				if reader == writer {
					expectOpens(t, key, wire)
				} else {
					expectShut(t, key, wire, ErrWrongIdentity)
				}
			})
		}
	}
}

func TestAnyOfSeveralRecipientsOpensAStream(t *testing.T) {
	a, b, stranger := keytest.X25519(t), keytest.SSH(t, "ed25519", ""), keytest.X25519(t)
	wire := encryptTo(a.Public + "\n" + b.Public)
	expectOpens(t, keyOf(stranger.Private+a.Private, nil), wire)
	expectOpens(t, keyOf(stranger.Private+b.Private, nil), wire)
	if _, err := decrypt(keyOf(stranger.Private, nil), wire); !strings.Contains(err.Error(), "2 keys (X25519, ssh-ed25519)") {
		t.Errorf("the error does not say which keys would do: %v", err)
	}
}

func TestAPassphraseHasTheUsualWorkFactor(t *testing.T) {
	testenv.Slow(t, "runs scrypt at full strength")
	wire := encrypt(must(ToPassphrase(passphrase)), message)
	if factor, err := workFactor(must(stanzasOf(envelopeOf(wire)))); factor != 18 {
		t.Errorf("the work factor is %d, %v", factor, err)
	}
	expectOpens(t, FromPassphrase(knows(passphrase).passphrase, nil), wire)
}

func envelopeOf(wire []byte) (envelope []byte) {
	decrypt(sssc.NewUnwrappingKey(func(wrapped []byte) ([]byte, error) {
		envelope = wrapped
		return nil, io.EOF
	}), wire)
	return envelope
}

func TestEachFailureHasItsName(t *testing.T) {
	pair := keytest.X25519(t)
	toKey, toPassphrase := encryptTo(pair.Public), encrypt(must(ToRecipients(quickScrypt(passphrase))), message)
	expectShut(t, keyOf(pair.Private, nil), toPassphrase, ErrNeedsPassphrase)
	expectShut(t, FromPassphrase(nil, nil), toPassphrase, ErrNeedsPassphrase)
	expectShut(t, FromIdentities([]Identity{nil}, nil), toKey, ErrWrongIdentity)
	expectShut(t, FromPassphrase(knows("wrong").passphrase, nil), toPassphrase, ErrWrongPassphrase)
	expectShut(t, FromPassphrase(knows("").passphrase, nil), toPassphrase, errEmptyPassphrase)
	expectShut(t, FromPassphrase(func() (string, error) { return "", io.ErrClosedPipe }, nil), toPassphrase, io.ErrClosedPipe)

	nobody := knows()
	expectShut(t, FromPassphrase(nobody.passphrase, nil), toKey, ErrNeedsIdentity)
	expectShut(t, FromPassphrase(nobody.passphrase, nil), encrypt(must(sssc.GenerateKey(sssc.AESGCM, nil)), message), sssc.ErrNoStream)
	nobody.expectAsked(t, 0)
}

func TestWhatNoReaderCouldOpenIsNotWritten(t *testing.T) {
	classic, postQuantum := must(age.GenerateX25519Identity()).Recipient(), must(age.GenerateHybridIdentity()).Recipient()
	for want, recipients := range map[string][]Recipient{
		"no recipients":    nil,
		"is nil":           {classic, nil},
		"post-quantum":     {classic, postQuantum},
		"incompatible":     {classic, quickScrypt(passphrase)},
		"fewer recipients": slices.Repeat([]Recipient{postQuantum}, 32),
		"work factor":      {forgery{scryptStanza("21")}},
	} {
		if _, err := ToRecipients(recipients...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := ToPassphrase(""); err != errEmptyPassphrase {
		t.Errorf("an empty passphrase: %v", err)
	}
}

// docs/reference/recipients.md states these counts.
func TestTheMostRecipientsFit(t *testing.T) {
	classic, postQuantum := must(age.GenerateX25519Identity()), must(age.GenerateHybridIdentity())
	key := FromIdentities([]Identity{classic, postQuantum}, nil)
	for most, recipient := range map[int]Recipient{500: classic.Recipient(), 31: postQuantum.Recipient()} {
		expectOpens(t, key, encrypt(must(ToRecipients(slices.Repeat([]Recipient{recipient}, most)...)), message))
		if _, err := ToRecipients(slices.Repeat([]Recipient{recipient}, most+1)...); err == nil {
			t.Errorf("more than %d fit", most)
		}
	}
}

func TestThePassphraseIsAskedForOnce(t *testing.T) {
	owner := knows(passphrase)
	key := FromPassphrase(owner.passphrase, nil)
	owner.expectAsked(t, 0)
	var readers sync.WaitGroup
	for range 4 {
		wire := encrypt(must(ToRecipients(quickScrypt(passphrase))), message)
		readers.Go(func() { expectOpens(t, key, wire) })
	}
	readers.Wait()
	owner.expectAsked(t, 1)
}

func TestAnSSHKeyIsUnlockedOnlyForItsStreams(t *testing.T) {
	locked, other := keytest.SSH(t, "ed25519", passphrase), keytest.SSH(t, "ed25519", "")
	owner := knows(passphrase)
	key := keyOf(locked.Private, owner.prompter())
	expectShut(t, key, encryptTo(other.Public), ErrWrongIdentity)
	expectOpens(t, keyOf(locked.Private+other.Private, owner.prompter()), encryptTo(locked.Public+other.Public))
	owner.expectAsked(t, 0)
	expectOpens(t, key, encryptTo(locked.Public))
	expectOpens(t, key, encryptTo(locked.Public))
	owner.expectAsked(t, 1)

	guesser := knows("wrong")
	key = keyOf(locked.Private, guesser.prompter())
	expectShut(t, key, encryptTo(locked.Public), ErrWrongPassphrase)
	expectShut(t, key, encryptTo(locked.Public), ErrWrongPassphrase)
	guesser.expectAsked(t, 1)
	expectShut(t, keyOf(locked.Private, nil), encryptTo(locked.Public), sssc.ErrNoStream)
}

func TestAnEncryptedIdentityFileOpens(t *testing.T) {
	pair := keytest.X25519(t)
	binary := ageFile(pair.Private, quickScrypt(passphrase))
	for _, file := range []string{string(binary), armored(binary)} {
		owner := knows(passphrase)
		key := keyOf(file, owner.prompter())
		owner.expectAsked(t, 0)
		expectOpens(t, key, encryptTo(pair.Public))
		expectShut(t, key, encryptTo(keytest.X25519(t).Public), ErrWrongIdentity)
		owner.expectAsked(t, 1)
		expectShut(t, keyOf(file, knows("wrong").prompter()), encryptTo(pair.Public), ErrWrongPassphrase)
	}
	expectShut(t, keyOf(string(binary[:len(binary)-1]), knows(passphrase).prompter()), encryptTo(pair.Public), errDamagedFile)
}

func TestALockedIdentityServesAgeToo(t *testing.T) {
	pair := keytest.SSH(t, "ed25519", passphrase)
	identities := must(ParseIdentities([]byte(pair.Private), knows(passphrase).prompter()))
	file := ageFile(message, must(ParseRecipients([]byte(pair.Public), nil))...)
	if got := must(io.ReadAll(must(age.Decrypt(bytes.NewReader(file), identities...)))); string(got) != message {
		t.Errorf("got %q", got)
	}
	if _, err := age.Decrypt(bytes.NewReader(ageFile(message, quickScrypt("x"))), identities...); !errors.Is(err, age.ErrIncorrectIdentity) {
		t.Errorf("another's file: %v", err)
	}
}

func TestAPluginTalksToTheUser(t *testing.T) {
	token, spare := keytest.Plugin(t), keytest.X25519(t)
	wire := encryptTo(token.Public + "\n" + spare.Public)
	owner := knows(keytest.PIN, "y")
	key := keyOf(token.Private, owner.prompter())
	expectOpens(t, key, wire)
	expectOpens(t, key, wire) // a second pass asks nothing
	owner.expectAsked(t, 2)
	if !slices.ContainsFunc(owner.told, func(m string) bool { return strings.HasPrefix(m, "age-plugin-pin: the token") }) {
		t.Errorf("was told %q", owner.told)
	}
	for want, prompter := range map[string]*Prompter{"wrong PIN": nil, "declined": knows(keytest.PIN, "n").prompter()} {
		if _, err := decrypt(keyOf(token.Private, prompter), wire); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	expectShut(t, key, encryptTo(spare.Public), ErrWrongIdentity)

	t.Setenv("PATH", t.TempDir())
	_, readErr := decrypt(keyOf(token.Private, nil), wire)
	_, writeErr := ToRecipients(must(ParseRecipients([]byte(token.Public), nil))...)
	for _, err := range []error{readErr, writeErr} {
		if err == nil || !strings.Contains(err.Error(), "install age-plugin-pin") {
			t.Errorf("a missing plugin: %v", err)
		}
	}
	expectOpens(t, keyOf(token.Private+spare.Private, nil), wire)
}

func TestTheRealAgeOpensAnEnvelope(t *testing.T) {
	pair, path := keytest.X25519(t), filepath.Join(t.TempDir(), "identity")
	must(0, os.WriteFile(path, []byte(pair.Private), 0o600))
	wire := encryptTo(pair.Public)
	expectOpens(t, sssc.NewUnwrappingKey(func(envelope []byte) ([]byte, error) {
		cmd := exec.Command(testenv.Program(t, "age", "age"), "-d", "-i", path)
		cmd.Stdin = bytes.NewReader(envelope)
		return cmd.Output()
	}), wire)

	wire = encrypt(must(sssc.NewWrappedKey(func(secret []byte) ([]byte, error) {
		cmd := exec.Command("age", "-r", pair.Public)
		cmd.Stdin = bytes.NewReader(secret)
		return cmd.Output()
	})), message)
	expectOpens(t, keyOf(pair.Private, nil), wire)
}

func TestEveryKindOfReaderTakesTheKey(t *testing.T) {
	identity := must(age.GenerateHybridIdentity())
	plaintext := streamtest.Bytes(streamtest.Rand(t), 2<<20)
	wire := encrypt(must(ToRecipients(identity.Recipient())), string(plaintext))[1<<20:]
	key := FromIdentities([]Identity{identity}, nil)

	got, err := decrypt(key, wire)
	if !errors.Is(err, sssc.ErrDamaged) || len(got) < 1<<20-sssc.DefaultFrameSize || !bytes.HasSuffix(plaintext, []byte(got)) {
		t.Errorf("a Reader gave %d bytes, %v", len(got), err)
	}
	last := make([]byte, 100)
	must(must(sssc.NewReaderAt(bytes.NewReader(wire), int64(len(wire)), key)).ReadAt(last, int64(len(plaintext)-200)))
	if !bytes.Equal(last, plaintext[len(plaintext)-200:][:100]) {
		t.Error("a ReaderAt gave other bytes")
	}
	if found, err := sssc.Gather([]*io.SectionReader{io.NewSectionReader(bytes.NewReader(wire), 0, int64(len(wire)))}, key, nil); len(found) != 1 {
		t.Errorf("Gather found %d streams, %v", len(found), err)
	}
}

func TestAnAccentMayBeComposedEitherWay(t *testing.T) {
	spellings := []string{"caf\u00e9 cr\u00e8me", "cafe\u0301 cre\u0300me"}
	for i, written := range spellings {
		typed := spellings[1-i]
		wire := encrypt(must(ToRecipients(quickScrypt(written))), message)
		expectOpens(t, FromPassphrase(knows(typed).passphrase, nil), wire)
		expectShut(t, FromPassphrase(knows("cafe creme").passphrase, nil), wire, ErrWrongPassphrase)

		pair := keytest.SSH(t, "ed25519", written)
		expectOpens(t, keyOf(pair.Private, knows(typed).prompter()), encryptTo(pair.Public))
	}
}

func TestAnSSHKeyThatCannotBeUnlockedNamesItsCureUnasked(t *testing.T) {
	for _, cipher := range []string{"aes256-gcm@openssh.com", "chacha20-poly1305@openssh.com"} {
		pair, nobody := keytest.SSH(t, "ed25519", passphrase, "-Z", cipher), knows()
		_, err := decrypt(keyOf(pair.Private, nobody.prompter()), encryptTo(pair.Public))
		if err == nil || !strings.Contains(err.Error(), cipher) || !strings.Contains(err.Error(), "ssh-keygen -p -Z aes256-ctr") {
			t.Errorf("%s: %v", cipher, err)
		}
		nobody.expectAsked(t, 0)
	}
}
