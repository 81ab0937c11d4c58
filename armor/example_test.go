package armor_test

import (
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/armor"
)

// A stream goes by mail, and comes back quoted in a reply.
func Example() {
	key, err := sssc.GenerateKey(sssc.AES, nil)
	if err != nil {
		log.Fatal(err)
	}

	var mail strings.Builder
	text := armor.NewWriter(&mail)
	w, err := sssc.NewWriter(text, key, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprintln(w, "The gate's code is 4711.")
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	if err := text.Close(); err != nil {
		log.Fatal(err)
	}

	reply := "Thanks. You wrote:\r\n> " + strings.ReplaceAll(mail.String(), "\n", "\r\n> ")

	r, err := armor.Open(strings.NewReader(reply), key, nil)
	if err != nil {
		log.Fatal(err)
	}
	if _, err := io.Copy(os.Stdout, r); err != nil {
		log.Fatal(err)
	}
	// Output: The gate's code is 4711.
}

func ExampleNewWriter() {
	w := armor.NewWriter(os.Stdout)
	io.WriteString(w, "Each write ")
	io.WriteString(w, "ends a line.")
	w.Close()
	// Output:
	// -----BEGIN SSSC STREAM-----
	// .LgARWFjaCB3cml0ZSA7ndK
	// .MALZW5kcyBhIGxpbmUu+xF4
	// -----END SSSC STREAM-----
}
