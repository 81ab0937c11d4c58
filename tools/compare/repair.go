package main

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
)

// A damage spoils a file's bytes, and may change their number.
type damage struct {
	name  string
	apply func(file []byte) []byte
}

func flips(name string, count func(size int) int) damage {
	return damage{name, func(file []byte) []byte {
		random := rand.New(rand.NewPCG(1, 1))
		for range count(len(file)) {
			file[random.IntN(len(file))] ^= 1
		}
		return file
	}}
}

// A trial is a share of parity, and the kinds of damage that it is put to.
type trial struct {
	percent int
	damages []damage
}

var trials = []trial{
	{10, []damage{
		flips("150 flipped bits", func(int) int { return 150 }),
		flips("250 flipped bits", func(int) int { return 250 }),
		flips("a flipped bit in every 256 KiB", func(size int) int { return size >> 18 }),
		flips("a flipped bit in every 64 KiB", func(size int) int { return size >> 16 }),
		{"the first MiB cut out", func(file []byte) []byte { return file[1<<20:] }},
		{"a burst of 8% of the file", func(file []byte) []byte {
			clear(file[len(file)/2:][:len(file)/100*8])
			return file
		}},
	}},
	{30, []damage{
		{"the second of five parts lost", func(file []byte) []byte {
			return slices.Delete(file, len(file)/5, len(file)/5*2)
		}},
	}},
}

// A protector is a way to encrypt a file with parity, to check it, and to heal it.
type protector struct {
	name string

	stored string // the file that is damaged
	healed string // where heal leaves its result

	protect              [][]string
	check, heal, decrypt []string // decrypt takes a file as its last argument
}

// protectors keep their files in a folder, and decrypt to output.
func (w *workshop) protectors(key string, percent int, folder, plaintext, output string) []protector {
	stored, fresh, recovery := filepath.Join(folder, "file"), filepath.Join(folder, "fresh"), filepath.Join(folder, "file.par2")
	share := fmt.Sprintf("%d%%", percent)
	decrypt := []string{w.sssc, "decrypt", "-k", key, "-o", output}
	return []protector{{
		name: "sssc `--archive`", stored: stored, healed: stored,
		protect: [][]string{{w.sssc, "encrypt", "-k", key, "--archive", "--repair", share, "-o", stored, plaintext}},
		check:   []string{w.sssc, "verify", stored},
		heal:    []string{w.sssc, "repair", "--in-place", stored},
		decrypt: decrypt,
	}, {
		name: "sssc `--repair`", stored: stored, healed: fresh,
		protect: [][]string{{w.sssc, "encrypt", "-k", key, "--repair", share, "-o", stored, plaintext}},
		check:   []string{w.sssc, "verify", "-k", key, stored},
		heal:    []string{w.sssc, "repair", "-k", key, "-o", fresh, stored},
		decrypt: decrypt,
	}, {
		name: "age and par2", stored: stored, healed: stored,
		protect: [][]string{
			{"age", "--encrypt", "-i", w.identity, "-o", stored, plaintext},
			{"par2", "create", "-q", fmt.Sprintf("-r%d", percent), recovery, stored},
		},
		check:   []string{"par2", "verify", "-q", recovery},
		heal:    []string{"par2", "repair", "-q", recovery},
		decrypt: []string{"age", "--decrypt", "-i", w.identity, "-o", output},
	}}
}

// compareRepair runs each step only once, since par2 takes seconds for one. All output
// goes to files, because par2 cannot write to a pipe. par2's recovery files are never damaged.
func (w *workshop) compareRepair() error {
	key, err := w.newKey("aes-gcm", "8")
	if err := errors.Join(err, need("par2"), os.Setenv("TMPDIR", w.data)); err != nil {
		return err
	}
	plaintext, output := filepath.Join(w.data, "plaintext"), filepath.Join(w.data, "output")
	if err := errors.Join(createRandom(plaintext, w.size), run(os.Stdout, "par2", "-V")); err != nil {
		return err
	}
	folder := filepath.Join(w.data, "stored")
	for _, t := range trials {
		rows := []string{fmt.Sprintf("| with %d%% parity |", t.percent), "|---|", "| create |", "| check |"}
		for _, d := range t.damages {
			rows = append(rows, "| heal: "+d.name+" |")
		}
		for _, p := range w.protectors(key, t.percent, folder, plaintext, output) {
			if err := errors.Join(os.RemoveAll(folder), os.Mkdir(folder, 0o777)); err != nil {
				return err
			}
			cells, err := p.try(t.damages, plaintext, output)
			if err != nil {
				return err
			}
			for i, cell := range append([]string{p.name, "--:"}, cells...) {
				rows[i] += " " + cell + " |"
			}
		}
		fmt.Printf("\n%s\n", strings.Join(rows, "\n"))
	}
	return nil
}

// try returns a cell for protecting the file, one for checking it, and one for each damage.
func (p protector) try(damages []damage, plaintext, output string) (cells []string, err error) {
	for _, commands := range [][][]string{p.protect, {p.check}} {
		seconds, err := timeAll(commands)
		if err != nil {
			return nil, err
		}
		cells = append(cells, fmt.Sprintf("%.2f s", seconds))
	}
	want, wantErr := os.ReadFile(plaintext)
	clean, cleanErr := os.ReadFile(p.stored)
	if err := errors.Join(wantErr, cleanErr); err != nil {
		return nil, err
	}
	scratch := make([]byte, len(clean))
	for _, d := range damages {
		os.Remove(output)
		os.Remove(p.healed)
		os.Remove(p.stored + ".1") // par2's copy of a file that it has repaired
		copy(scratch, clean)
		if err := os.WriteFile(p.stored, d.apply(scratch), 0o666); err != nil {
			return nil, err
		}
		debug.FreeOSMemory() // Collect garbage now, so that it does not slow the timed command.
		cell, err := p.tryHealing(want, output)
		if err != nil {
			return nil, fmt.Errorf("%s, after %s: %w", p.name, d.name, err)
		}
		cells = append(cells, cell)
	}
	return cells, nil
}

// tryHealing returns the time that healing takes, or if it fails, how much plaintext is lost.
func (p protector) tryHealing(want []byte, output string) (string, error) {
	seconds, healErr := timed(p.heal...)
	if healErr != nil && !errors.As(healErr, new(*exec.ExitError)) {
		return "", healErr
	}
	source := p.healed
	if healErr != nil {
		source = p.stored
	}
	// After a failed repair, decrypting fails too, but may still give part of the file.
	decryptErr := run(nil, append(slices.Clone(p.decrypt), source)...)
	got, _ := os.ReadFile(output)
	if healErr != nil {
		return fmt.Sprintf("loses %.1f%%", 100-100*float64(len(got))/float64(len(want))), nil
	}
	if !bytes.Equal(got, want) {
		return "", errors.Join(errors.New("the healed file does not give the plaintext"), decryptErr)
	}
	return fmt.Sprintf("%.2f s", seconds), nil
}

func timeAll(commands [][]string) (total float64, err error) {
	for _, command := range commands {
		seconds, err := timed(command...)
		total += seconds
		if err != nil {
			return total, err
		}
	}
	return total, nil
}
