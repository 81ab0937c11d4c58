package main

import (
	"bytes"
	"encoding/base64"
	"os"
	"regexp"
	"slices"

	"filippo.io/age"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/agekey"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/text"
)

func init() {
	// spoil IN OUT OFFSET LENGTH: copy a file, with a range overwritten by words.
	scriptCommands["spoil"] = func(ts *testscript.TestScript, _ bool, args []string) {
		data := []byte(ts.ReadFile(args[0]))
		length := scriptSize(ts, args[3])
		target := data[scriptSize(ts, args[2]):][:length]
		// Ciphertext is random, so a range of one byte may already hold the first letter.
		word := "spoiled\n"
		if target[0] == word[0] {
			word = "damaged\n"
		}
		copy(target, bytes.Repeat([]byte(word), length/len(word)+1))
		ts.Check(os.WriteFile(ts.MkAbs(args[1]), data, 0o666))
	}
	// part IN OUT FROM [TO]: copy a range of a file.
	scriptCommands["part"] = func(ts *testscript.TestScript, _ bool, args []string) {
		data := []byte(ts.ReadFile(args[0]))
		if len(args) > 3 {
			data = data[:scriptSize(ts, args[3])]
		}
		ts.Check(os.WriteFile(ts.MkAbs(args[1]), data[scriptSize(ts, args[2]):], 0o666))
	}
	// join OUT IN...: put files end to end.
	scriptCommands["join"] = func(ts *testscript.TestScript, _ bool, args []string) {
		var data []byte
		for _, name := range args[1:] {
			data = append(data, ts.ReadFile(name)...)
		}
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
	}
	// convert IN OUT HOW...: treat a file as programs treat text.
	scriptCommands["convert"] = func(ts *testscript.TestScript, _ bool, args []string) {
		data := []byte(ts.ReadFile(args[0]))
		for _, how := range args[2:] {
			data = conversions[how](data)
		}
		ts.Check(os.WriteFile(ts.MkAbs(args[1]), data, 0o666))
	}
	// agepair IDENTITY RECIPIENT: write the two files of a fresh age key.
	scriptCommands["agepair"] = func(ts *testscript.TestScript, _ bool, args []string) {
		identity, err := age.GenerateX25519Identity()
		ts.Check(err)
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(identity.String()), 0o600))
		ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(identity.Recipient().String()), 0o666))
	}
	// cheaply-locked FILE: write a stream for a passphrase, without the usual work of scrypt.
	scriptCommands["cheaply-locked"] = func(ts *testscript.TestScript, _ bool, args []string) {
		recipient := keys.Must(age.NewScryptRecipient(testPassphrase))
		recipient.SetWorkFactor(2)
		var wire bytes.Buffer
		w := keys.Must(sssc.NewWriter(&wire, keys.Must(agekey.ToRecipients(recipient)), nil))
		ts.Check(w.Close())
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), wire.Bytes(), 0o666))
	}
	// listed NAME SIZE: set NAME to the start of the id that repair listed with that size.
	scriptCommands["listed"] = func(ts *testscript.TestScript, _ bool, args []string) {
		match := regexp.MustCompile(`(?m)^  ([0-9a-f]{32})  ` + args[1] + ` bytes$`).FindStringSubmatch(ts.ReadFile("stderr"))
		if match == nil {
			ts.Fatalf("no stream of %s bytes is listed", args[1])
		}
		ts.Setenv(args[0], match[1][:11])
	}
}

func scriptSize(ts *testscript.TestScript, arg string) int {
	size, err := text.ParseSize(arg)
	ts.Check(err)
	return int(size)
}

var conversions = map[string]func([]byte) []byte{
	"crlf":  func(data []byte) []byte { return bytes.ReplaceAll(data, []byte("\n"), []byte("\r\n")) },
	"quote": func(data []byte) []byte { return bytes.ReplaceAll(data, []byte("\n"), []byte("\n> ")) },
	"mail":  func(data []byte) []byte { return slices.Concat([]byte("Here it is:\n\n"), data, []byte("\nRegards\n")) },
	"utf8":  func(data []byte) []byte { return []byte(string([]rune(string(data)))) },
	"utf16": func(data []byte) []byte {
		wide := []byte{0xff, 0xfe}
		for _, b := range data {
			wide = append(wide, b, 0)
		}
		return wide
	},
	"base64": func(data []byte) (lines []byte) {
		for line := range slices.Chunk(data, 57) {
			lines = append(base64.StdEncoding.AppendEncode(lines, line), '\n')
		}
		return lines
	},
}
