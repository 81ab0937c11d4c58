// Synth places and routes the Verilog core for an iCE40, and writes the figures
// to internal/study/hardware/figures.json and hardware/README.md. Run it from the
// repository's root, with Yosys and nextpnr-ice40 installed:
//
//	go run ./tools/synth
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/sssc/sssc/internal/study/hardware"
)

const (
	sourceDir   = "hardware/rtl"
	readmePath  = "hardware/README.md"
	figuresPath = "internal/study/hardware/figures.json"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("synth: ")
	keep := flag.String("keep", "", "keep the netlists and logs in this `folder`")
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("unexpected argument %q; -h lists the flags", flag.Arg(0))
	}
	if err := run(*keep); err != nil {
		log.Fatal(err)
	}
}

// variants are the paper's two sizes, with each S-box at unit 32 and with the
// default one at unit 8.
func variants() []hardware.Variant {
	var all []hardware.Variant
	for _, v := range []hardware.Variant{{Maps: 6, KeyWords: 4}, {Maps: 4, KeyWords: 2}} {
		v.Unit = 32
		for _, sbox := range hardware.SBoxes {
			v.SBox = sbox
			all = append(all, v)
		}
		v.Unit, v.SBox = 8, hardware.Paper.SBox
		all = append(all, v)
	}
	return all
}

func run(workDir string) error {
	report, err := newReport()
	if err != nil {
		return err
	}
	if workDir == "" {
		workDir, err = os.MkdirTemp("", "sssc-synth")
		if err != nil {
			return err
		}
		defer os.RemoveAll(workDir)
	}
	all := variants()
	for i, v := range all {
		log.Printf("%d of %d: %v", i+1, len(all), v)
		b, err := build(workDir, v)
		if err != nil {
			return fmt.Errorf("%v: %w", v, err)
		}
		report.Builds = append(report.Builds, b)
	}
	fmt.Print(report.Markdown())
	return save(report)
}

// newReport records what the figures depend on.
func newReport() (r hardware.Report, err error) {
	r.Device, r.Seed = device, seed
	r.Source, err = hardware.SourceDigest(sourceDir)
	if err != nil {
		return r, fmt.Errorf("%w; run this from the repository's root", err)
	}
	r.Yosys, err = version("yosys")
	if err != nil {
		return r, err
	}
	r.Nextpnr, err = version("nextpnr-ice40")
	return r, err
}

func save(report hardware.Report) error {
	data, err := json.MarshalIndent(report, "", "\t")
	if err != nil {
		return err
	}
	if err := os.WriteFile(figuresPath, append(data, '\n'), 0o666); err != nil {
		return err
	}
	old, err := os.ReadFile(readmePath)
	if err != nil {
		return err
	}
	readme, err := report.WithFigures(string(old))
	if err != nil {
		return err
	}
	return os.WriteFile(readmePath, []byte(readme), 0o666)
}
