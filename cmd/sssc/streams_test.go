package main

// Inputs that hold several streams.

import (
	"bytes"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/agekey"
	"github.com/sssc/sssc/internal/keys"
)

// underPassphrase returns a stream with parity, whose scrypt takes next to no time.
func underPassphrase(t *testing.T, passphrase, plaintext string) []byte {
	recipient := keys.Must(age.NewScryptRecipient(passphrase))
	recipient.SetWorkFactor(2)
	return encrypted(t, []byte(plaintext), keys.Must(agekey.ToRecipients(recipient)), sssc.WriterOptions{Repair: 0.1}, false)
}

// tooManyToTry returns more streams under another passphrase than a reader tries.
func tooManyToTry(t *testing.T) []byte {
	var wire []byte
	for range 18 {
		wire = append(wire, underPassphrase(t, "old", "not wanted")...)
	}
	return wire
}

// untriedReport is the report of a run that has passed over a stream.
func untriedReport(t *testing.T) []byte {
	wire := slices.Concat(underPassphrase(t, "right", "one"), tooManyToTry(t))
	return reportOf(t, wire, "decrypt --follow --passphrase-file", tempFile(t, []byte("right")))
}

func TestASearchThatWasCutShortSaysSoAndNeverExits0(t *testing.T) {
	passphrase := tempFile(t, []byte("right"))
	hidden := slices.Concat(tooManyToTry(t), underPassphrase(t, "right", "two"))
	afterOne := slices.Concat(underPassphrase(t, "right", "one"), hidden)
	for _, test := range []struct {
		command string
		wire    []byte
		exit    int
		says    string
	}{
		{"decrypt", hidden, exitFailed, "was not: too much work"},
		{"repair -o -", hidden, exitFailed, "was not: too much work"},
		{"decrypt", afterOne, exitNegative, "some streams were not tried"},
		{"decrypt --follow", afterOne, exitNegative, "some streams were not tried"},
		{"verify --follow", afterOne, exitNegative, "checked only in part"},
		{"repair -o -", afterOne, exitFailed, "the search was cut short"},
	} {
		cmd := exec.Command("sssc", append(strings.Fields(test.command), "--passphrase-file", passphrase, tempFile(t, test.wire))...)
		var stderr bytes.Buffer
		cmd.Stderr = &stderr
		cmd.Run()
		if cmd.ProcessState.ExitCode() != test.exit || !strings.Contains(stderr.String(), test.says) {
			t.Errorf("%s: exit %d, and:\n%s", test.command, cmd.ProcessState.ExitCode(), &stderr)
		}
	}
}
