package link_test

import (
	"fmt"
	"io"
	"log"
	"net"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/link"
)

// A pipe stands in for the serial port or radio modem at each end.
func Example() {
	key, err := sssc.GenerateKey(sssc.AESGCM, nil)
	if err != nil {
		log.Fatal(err)
	}
	fieldPort, basePort := net.Pipe()

	go func() {
		field, err := link.New(fieldPort, key, nil)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Fprint(field, "every byte, in order")
		if err := field.Close(); err != nil {
			log.Fatal(err) // the base may lack some of it
		}
	}()

	base, err := link.New(basePort, key, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer base.Close()
	received, err := io.ReadAll(base)
	fmt.Println(string(received), err)
	// Output: every byte, in order <nil>
}
