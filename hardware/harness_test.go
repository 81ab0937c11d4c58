// These tests drive the Verilog core in Icarus Verilog, and compare it with
// package wlh. A test writes a script and what must come of each part of it,
// and one simulation then runs them all.
package hardware_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/study/hardware"
	"github.com/sssc/sssc/internal/study/sbox"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/wlh"
)

const sourceDir = "rtl"

// The flags of a unit, as the testbench reads them.
const (
	flagLast = 1 << iota
	flagIV
	flagDecrypt
)

// A bench is a script for one variant of the core.
type bench struct {
	hardware.Variant
	t       *testing.T
	source  *rand.ChaCha8
	random  *rand.Rand
	script  strings.Builder
	checks  []check // one for each mark in the script
	unit    int     // in bytes
	window  int     // in bytes
	compile []string
}

type check struct {
	name  string
	judge func(segment) error
}

func newBench(t *testing.T, v hardware.Variant) *bench {
	source := rand.NewChaCha8(sha256.Sum256([]byte(t.Name())))
	return &bench{
		Variant: v, t: t, source: source, random: rand.New(source),
		unit: v.Unit / 8, window: 8 * v.Maps, compile: sources(t, sourceDir),
	}
}

// sources returns the arguments that give a compiler the core in dir.
func sources(t *testing.T, dir string) []string {
	names, err := hardware.Modules(dir)
	if err != nil {
		t.Fatal(err)
	}
	args := []string{"-I" + dir}
	for _, name := range names {
		args = append(args, filepath.Join(dir, name))
	}
	return args
}

func (b *bench) bytes(n int) []byte {
	data := make([]byte, n)
	b.source.Read(data)
	return data
}

// A message is a test case, with the ciphertext that package wlh gives for it.
type message struct{ key, iv, plaintext, ciphertext []byte }

func (b *bench) newKey() []byte { return b.bytes(4 * b.KeyWords) }

func (b *bench) newMessage(key []byte, units int) message {
	box, err := sbox.Named(b.SBox)
	if err != nil {
		b.t.Fatal(err)
	}
	m := message{key, b.bytes(b.window), b.bytes(units * b.unit), make([]byte, units*b.unit)}
	stream, err := wlh.NewEncrypter(key, m.iv, wlh.Config{Maps: b.Maps, Unit: b.Unit, SBox: box})
	if err != nil {
		b.t.Fatal(err)
	}
	stream.XORKeyStream(m.ciphertext, m.plaintext)
	return m
}

func (b *bench) command(letter byte, x, y int) { fmt.Fprintf(&b.script, "%c %x %x\n", letter, x, y) }

func (b *bench) stalls(in, out int) { b.command('s', in, out) }
func (b *bench) wait(clocks int)    { b.command('w', clocks, 0) }
func (b *bench) drain()             { b.command('d', 0, 0) }
func (b *bench) reset()             { b.command('r', 0, 0) }
func (b *bench) scramble()          { b.command('x', 0, 0) }

// offerKey raises the key's valid together with the next unit's.
func (b *bench) offerKey(key []byte) {
	for word := range slices.Chunk(key, 4) {
		fmt.Fprintf(&b.script, "k %x 0\n", word)
	}
}

// loadKey offers the key one clock before the next unit. The core must hold that
// unit back until the key is set up.
func (b *bench) loadKey(key []byte) {
	b.offerKey(key)
	b.wait(1)
}

// send offers data as one packet, its last unit padded with zeros.
func (b *bench) send(data []byte, flags int) {
	for at := 0; at < len(data); at += b.unit {
		unit := make([]byte, b.unit)
		copy(unit, data[at:])
		if at+b.unit >= len(data) {
			flags |= flagLast
		}
		fmt.Fprintf(&b.script, "u %x %x\n", unit, flags)
	}
}

// loadIV sends an IV. It sets the decrypt flag at random, since that must not matter.
func (b *bench) loadIV(iv []byte) { b.send(iv, flagIV|b.random.IntN(2)*flagDecrypt) }

func (b *bench) encrypt(m message) {
	b.loadIV(m.iv)
	b.send(m.plaintext, 0)
}

func (b *bench) decrypt(m message) {
	b.loadIV(m.iv)
	b.send(m.ciphertext, flagDecrypt)
}

// mark ends a segment of the run, for judge to look at.
func (b *bench) mark(name string, judge func(segment) error) {
	b.command('m', 0, 0)
	b.checks = append(b.checks, check{name, judge})
}

// expect says that exactly these packets have come out since the last mark.
func (b *bench) expect(name string, packets ...[]byte) {
	b.drain()
	b.mark(name, func(s segment) error {
		if len(s.packets) != len(packets) || len(s.unfinished) > 0 {
			return fmt.Errorf("got %d packets and %d bytes, want %d packets", len(s.packets), len(s.unfinished), len(packets))
		}
		for i, want := range packets {
			padding := (b.unit - len(want)%b.unit) % b.unit
			if got := s.packets[i]; len(got) != len(want)+padding || !bytes.HasPrefix(got, want) {
				return fmt.Errorf("packet %d is\n%x, want\n%x", i, got, want)
			}
		}
		return nil
	})
}

// roundTrip expects both directions to agree with m, under the loaded key.
func (b *bench) roundTrip(name string, m message) {
	b.encrypt(m)
	b.decrypt(m)
	b.expect(name, m.ciphertext, m.plaintext)
}

// simulate returns the core's faults. Trouble with the tools ends the test.
func (b *bench) simulate() error {
	iverilog, vvp := testenv.Program(b.t, "iverilog", "iverilog"), testenv.Program(b.t, "vvp", "iverilog")
	dir := b.t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "script.txt"), []byte(b.script.String()), 0o666); err != nil {
		b.t.Fatal(err)
	}
	run(b.t, "", iverilog, append([]string{
		"-g2005", "-s", "testbench", "-o", filepath.Join(dir, "simulation"),
		fmt.Sprint("-Ptestbench.N=", b.Maps), fmt.Sprint("-Ptestbench.M=", b.KeyWords), fmt.Sprint("-Ptestbench.UNIT=", b.Unit),
		"-DSBOX=`" + hardware.Macro(b.SBox), filepath.Join("testdata", "testbench.v"),
	}, b.compile...)...)

	segments, err := parseTrace(run(b.t, dir, vvp, "-n", "simulation"))
	if err != nil {
		return fmt.Errorf("after %d of %d checks: %w", len(segments), len(b.checks), err)
	}
	if len(segments) != len(b.checks) || len(segments) == 0 {
		b.t.Fatalf("the simulation made %d marks, and the script has %d", len(segments), len(b.checks))
	}
	var faults []error
	for i, c := range b.checks {
		if err := c.judge(segments[i]); err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", c.name, err))
		}
	}
	return errors.Join(faults...)
}

// verify fails the test if the core has a fault.
func (b *bench) verify() {
	if err := b.simulate(); err != nil {
		b.t.Error(err)
	}
}

// run runs a program in dir, which must succeed, and returns its standard output.
func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", program, err, output, &stderr)
	}
	return string(output)
}
