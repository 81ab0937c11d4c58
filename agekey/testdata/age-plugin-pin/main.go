// Command age-plugin-pin is a plugin for tests. It holds X25519 keys, and asks for
// a PIN and a confirmation before it gives out a file key, as a token might.
package main

import (
	"errors"
	"fmt"
	"log"
	"os"

	"filippo.io/age"
	"filippo.io/age/plugin"
)

func main() {
	if len(os.Args) == 2 && os.Args[1] == "generate" {
		generate()
		return
	}
	p, err := plugin.New("pin")
	if err != nil {
		log.Fatal(err)
	}
	p.HandleRecipient(func(data []byte) (age.Recipient, error) { return age.ParseX25519Recipient(string(data)) })
	p.HandleIdentity(func(data []byte) (age.Identity, error) {
		key, err := age.ParseX25519Identity(string(data))
		return token{p, key}, err
	})
	os.Exit(p.Main())
}

func generate() {
	key, err := age.GenerateX25519Identity()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("# public key:", plugin.EncodeRecipient("pin", []byte(key.Recipient().String())))
	fmt.Println(plugin.EncodeIdentity("pin", []byte(key.String())))
}

type token struct {
	plugin *plugin.Plugin
	key    age.Identity
}

func (t token) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	fileKey, err := t.key.Unwrap(stanzas)
	if err != nil {
		return nil, err
	}
	t.plugin.DisplayMessage("the token is \x1b[1mawake")
	if pin, _ := t.plugin.RequestValue("PIN:", true); pin != "2468" {
		return nil, errors.New("wrong PIN")
	}
	if agreed, _ := t.plugin.Confirm("Decrypt?", "go on", "stop"); !agreed {
		return nil, errors.New("declined")
	}
	return fileKey, nil
}
