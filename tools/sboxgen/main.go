// Sboxgen writes S-boxes as Verilog macros, for the core's SBOX parameter.
//
//	go run ./tools/sboxgen [-o FILE] [NAME...]
//
// A NAME is inverse, quadratic, random:SEED or file:PATH. With none, it writes
// the tables that come with the core.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/sssc/sssc/internal/study/hardware"
	"github.com/sssc/sssc/internal/study/sbox"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("sboxgen: ")
	output := flag.String("o", "", "write to this `file`, not to standard output")
	flag.Parse()
	if err := run(*output, flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func run(output string, names []string) error {
	for _, name := range names {
		table, err := sbox.Named(name)
		if err != nil {
			return err
		}
		if warning := sbox.Warning(table); warning != "" {
			log.Printf("warning: %s: %s", name, warning)
		}
	}
	if len(names) == 0 {
		names = hardware.SBoxes
	}
	header, err := hardware.Tables(names)
	if err != nil {
		return err
	}
	if output == "" {
		_, err = fmt.Print(header)
		return err
	}
	return os.WriteFile(output, []byte(header), 0o666)
}
