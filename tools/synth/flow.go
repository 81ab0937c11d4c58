package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/sssc/sssc/internal/study/hardware"
)

const (
	device = "iCE40 HX8K (CT256)"
	seed   = 1
)

// placerFlags give the placer a goal of 100 MHz, which it is free to miss.
var placerFlags = []string{"--hx8k", "--package", "ct256", "--seed", strconv.Itoa(seed), "--freq", "100", "--timing-allow-fail"}

// build synthesizes, places and routes a variant in a new folder of workDir.
func build(workDir string, v hardware.Variant) (hardware.Build, error) {
	b := hardware.Build{Variant: v}
	dir := filepath.Join(workDir, fmt.Sprintf("n%d-unit%d-%s", v.Maps, v.Unit, strings.ReplaceAll(v.SBox, ":", "-")))

	// Paths end up in the netlist's names, and names steer the placer, so the
	// tools work in a copy and see relative paths only.
	if err := os.CopyFS(dir, os.DirFS(sourceDir)); err != nil {
		return b, err
	}
	script, err := hardware.YosysScript(dir, v)
	if err != nil {
		return b, err
	}
	script += "; synth_ice40 -top " + hardware.Top + " -json netlist.json"
	if _, err := tool(dir, "yosys", "-q", "-l", "yosys.log", "-p", script); err != nil {
		return b, err
	}
	files := []string{"-q", "-l", "nextpnr.log", "--json", "netlist.json", "--report", "report.json"}
	if _, err := tool(dir, "nextpnr-ice40", append(files, placerFlags...)...); err != nil {
		return b, err
	}
	b.FlipFlops, err = countFlipFlops(filepath.Join(dir, "netlist.json"))
	if err != nil {
		return b, err
	}
	err = readPlacement(filepath.Join(dir, "report.json"), &b)
	return b, err
}

func countFlipFlops(netlistPath string) (int, error) {
	var netlist struct {
		Modules map[string]struct {
			Cells map[string]struct{ Type string }
		}
	}
	if err := readJSON(netlistPath, &netlist); err != nil {
		return 0, err
	}
	count := 0
	for _, cell := range netlist.Modules[hardware.Top].Cells {
		if strings.HasPrefix(cell.Type, "SB_DFF") {
			count++
		}
	}
	return count, nil
}

// readPlacement fills in b from the report that nextpnr writes after routing.
func readPlacement(reportPath string, b *hardware.Build) error {
	var report struct {
		Utilization map[string]struct{ Used int }
		Fmax        map[string]struct{ Achieved float64 }
	}
	if err := readJSON(reportPath, &report); err != nil {
		return err
	}
	b.LogicCells = report.Utilization["ICESTORM_LC"].Used
	b.BlockRAMs = report.Utilization["ICESTORM_RAM"].Used
	if len(report.Fmax) != 1 || b.LogicCells == 0 {
		return fmt.Errorf("nextpnr reports %d clocks and %d logic cells, which cannot be the core", len(report.Fmax), b.LogicCells)
	}
	for _, clock := range report.Fmax {
		b.MHz = math.Floor(clock.Achieved*10) / 10 // An upper limit must be rounded down.
	}
	return nil
}

func readJSON(path string, into any) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, into)
}

var versionNumber = regexp.MustCompile(`\d+\.\d+`)

func version(name string) (string, error) {
	output, err := tool("", name, "-V")
	if err != nil {
		return "", err
	}
	number := versionNumber.FindString(output)
	if number == "" {
		return "", fmt.Errorf("%s -V gives no version: %q", name, output)
	}
	return number, nil
}

// tool runs a program in dir, and returns all that it printed.
func tool(dir, name string, args ...string) (string, error) {
	cmd := exec.Command(name, args...)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%s is not installed; on Debian: apt-get install yosys nextpnr-ice40", name)
	case err != nil:
		return "", fmt.Errorf("%s: %w\n%s", name, err, output)
	}
	return string(output), nil
}
