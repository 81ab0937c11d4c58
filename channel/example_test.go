package channel_test

import (
	"fmt"
	"io"
	"log"
	"strings"

	"github.com/sssc/sssc/channel"
)

func ExampleNewWriter() {
	var received strings.Builder
	line, err := channel.NewWriter(&received, channel.Config{
		Drop:    0.05,
		Skip:    4,
		Seed:    1,
		OnFault: func(f channel.Fault) { fmt.Println(f.Kind, "at", f.Offset) },
	})
	if err != nil {
		log.Fatal(err)
	}
	io.WriteString(line, "the quick brown fox jumps over the lazy dog")
	line.Close()
	fmt.Println(received.String())
	// Output:
	// skip at 0
	// drop at 41
	// quick brown fox jumps over the lazy dg
}
