package main

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"filippo.io/age"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/agekey"
	"github.com/sssc/sssc/internal/testutil/keytest"
	"github.com/sssc/sssc/internal/text"
)

const testPassphrase = "correct horse"

// quickPassphraseStream returns a stream for testPassphrase, at a work factor that
// takes no time.
func quickPassphraseStream(t *testing.T, plaintext string) []byte {
	t.Helper()
	recipient, _ := age.NewScryptRecipient(testPassphrase)
	recipient.SetWorkFactor(2)
	key, err := agekey.ToRecipients(recipient)
	if err != nil {
		t.Fatal(err)
	}
	var wire bytes.Buffer
	w, err := sssc.NewWriter(&wire, key, nil)
	if err != nil {
		t.Fatal(err)
	}
	w.Write([]byte(plaintext))
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return wire.Bytes()
}

// Each script here starts with the keys NAME and NAME.pub, the latter also as
// $NAME, and with locked.sssc, which holds "hello" for testPassphrase.
func TestRecipientScripts(t *testing.T) {
	files := map[string]string{"locked.sssc": string(quickPassphraseStream(t, "hello\n"))}
	var variables []string
	for name, pair := range map[string]keytest.Pair{
		"alice":   keytest.X25519(t),
		"bob":     keytest.X25519(t),
		"quantum": keytest.PostQuantum(t),
		"ed25519": keytest.SSH(t, "ed25519", ""),
		"rsa":     keytest.SSH(t, "rsa", "", "-b", "2048"),
		"ecdsa":   keytest.SSH(t, "ecdsa", ""),
	} {
		files[name] = pair.Private
		files[name+".pub"] = pair.Public
		variables = append(variables, name+"="+strings.TrimSpace(pair.Public))
	}
	commands := map[string]scriptCommand{"exits": scriptCommands["exits"], "noise": scriptCommands["noise"], "behead": behead, "endswith": endsWith}
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/recipients",
		Cmds:                commands,
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, variables...)
			for name, content := range files {
				if err := os.WriteFile(env.WorkDir+"/"+name, []byte(content), 0o600); err != nil {
					return err
				}
			}
			return nil
		},
	})
}

// behead FILE SIZE: remove the start of a file.
func behead(ts *testscript.TestScript, _ bool, args []string) {
	size, err := text.ParseSize(args[1])
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(ts.ReadFile(args[0])[size:]), 0o666))
}

// endswith WHOLE END SIZE: check that one file is at least SIZE of another's end.
func endsWith(ts *testscript.TestScript, _ bool, args []string) {
	least, err := text.ParseSize(args[2])
	ts.Check(err)
	if end := ts.ReadFile(args[1]); int64(len(end)) < least || !strings.HasSuffix(ts.ReadFile(args[0]), end) {
		ts.Fatalf("%s has %d bytes, and is not at least %d of the end of %s", args[1], len(end), least, args[0])
	}
}

func TestAPassphraseFileLosesOnlyWhatAnEditorAdds(t *testing.T) {
	const joined = "a\u00a0\U0001F469\u200d\U0001F52C # b"
	for file, want := range map[string]string{
		"pw":                                "pw",
		"pw\n":                              "pw",
		"pw\r\n\r\n":                        "pw",
		"\ufeffpw\r":                        "pw",
		"\xff\xfep\x00\xe9\x00\r\x00\n\x00": "pé",
		"\xfe\xff\x00p\x00\xe9":             "pé",
		" pw \n":                            " pw ",
		joined + "\n":                       joined,
		"":                                  "",
		"\ufeff\r\n":                        "",
		"pw\nmore\n":                        "",
		"p\x00w\x00":                        "",
	} {
		if got, err := parsePassphraseFile([]byte(file)); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v; want %q", file, got, err, want)
		}
	}
}
