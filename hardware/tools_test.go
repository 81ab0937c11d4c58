package hardware_test

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/study/hardware"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

var netlist = flag.Bool("netlist", false, "also simulate the iCE40 netlists that Yosys makes, which takes minutes")

func TestLint(t *testing.T) {
	verilator := testenv.Program(t, "verilator", "verilator")
	all := variants()
	if !testenv.Quick() {
		all = append(all, otherSizes...)
	}
	for _, v := range all {
		table, err := hardware.Literal(v.SBox)
		if err != nil {
			t.Fatal(err)
		}
		// A warning is enough to make Verilator fail.
		t.Run(v.String(), func(t *testing.T) {
			run(t, "", verilator, append([]string{
				"--lint-only", "-Wall", "--default-language", "1364-2005", "--top-module", hardware.Top,
				fmt.Sprint("-GN=", v.Maps), fmt.Sprint("-GM=", v.KeyWords), fmt.Sprint("-GUNIT=", v.Unit), "-GSBOX=" + table,
			}, sources(t, sourceDir)...)...)
		})
	}
}

// yosys reads the core in dir as a variant, and runs commands on it.
func yosys(t *testing.T, dir string, v hardware.Variant, commands string) {
	script, err := hardware.YosysScript(dir, v)
	if err != nil {
		t.Fatal(err)
	}
	run(t, dir, testenv.Program(t, "yosys", "yosys"), "-q", "-p", script+"; "+commands)
}

func TestNoLatches(t *testing.T) {
	testenv.Slow(t, "runs Yosys")
	for _, unit := range units {
		yosys(t, sourceDir, paperAt(unit), "hierarchy -check -top "+hardware.Top+
			"; proc -noopt; select -assert-min 1 t:$dff; select -assert-none t:$*latch* t:$sr; check -assert")
	}
}

// TestNetlist shows that Yosys reads the source as Icarus does, the contents
// of the block RAMs included.
func TestNetlist(t *testing.T) {
	if !*netlist {
		t.Skip("needs -netlist")
	}
	for _, unit := range units {
		t.Run(paperAt(unit).String(), func(t *testing.T) {
			dir := copyOfSource(t)
			yosys(t, dir, paperAt(unit), "synth_ice40 -top "+hardware.Top+"; rename -top "+hardware.Top+
				"; splitnets; opt_clean -purge; write_verilog -noattr netlist.out; write_file cells.out +/ice40/cells_sim.v")
			b := newBench(t, paperAt(unit))
			b.compile = []string{
				"-DNETLIST", "-DNO_ICE40_DEFAULT_ASSIGNMENTS", "-I" + dir,
				filepath.Join(dir, "netlist.out"), filepath.Join(dir, "cells.out"),
			}
			exercise(b)
			damage(b)
			b.verify()
		})
	}
}

func TestBadParameters(t *testing.T) {
	iverilog := testenv.Program(t, "iverilog", "iverilog")
	for setting, want := range map[string]string{
		"N=1":     "N_must_be_from_2_to_16",
		"N=17":    "N_must_be_from_2_to_16",
		"M=1":     "M_must_be_from_2_to_N_plus_2",
		"M=9":     "M_must_be_from_2_to_N_plus_2",
		"UNIT=1":  "UNIT_must_be_32_or_8",
		"UNIT=16": "UNIT_must_be_32_or_8",
	} {
		args := append([]string{"-tnull", "-P" + hardware.Top + "." + setting}, sources(t, sourceDir)...)
		output, err := exec.Command(iverilog, args...).CombinedOutput()
		if err == nil || !strings.Contains(string(output), want) {
			t.Errorf("%s: got %v, want an error that says %s:\n%s", setting, err, want, output)
		}
	}
}

func copyOfSource(t *testing.T) string {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(sourceDir)); err != nil {
		t.Fatal(err)
	}
	return dir
}
