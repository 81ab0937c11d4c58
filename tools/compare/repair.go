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

var damages = []damage{
	{"none", func(file []byte) []byte { return file }},
	flips("150 flipped bits", func(int) int { return 150 }),
	flips("250 flipped bits", func(int) int { return 250 }),
	flips("a flipped bit in every 64 KiB", func(size int) int { return size >> 16 }),
	{"the first MiB cut out", func(file []byte) []byte { return file[1<<20:] }},
	{"a burst of 9% of the file", func(file []byte) []byte {
		clear(file[len(file)/2:][:len(file)/100*9])
		return file
	}},
}

// A protector is a way to encrypt a file with 10% parity, and to get it back.
type protector struct {
	stored           string // the file that is damaged
	protect, recover [][]string
}

// compareRepair runs each step only once, since par2 takes seconds for one. All output
// goes to files, because par2 cannot write to a pipe.
func (w *workshop) compareRepair() error {
	key, err := w.newKey("aes-gcm", "8")
	if err := errors.Join(err, need("par2")); err != nil {
		return err
	}
	in := func(name string) string { return filepath.Join(w.data, name) }
	plaintext, output := in("plaintext"), in("output")
	if err := createRandom(plaintext, w.size); err != nil {
		return err
	}
	protectors := []protector{{
		stored:  in("file.sssc"),
		protect: [][]string{{w.sssc, "encrypt", "-k", key, "--repair", "10%", "-o", in("file.sssc"), plaintext}},
		recover: [][]string{{w.sssc, "decrypt", "-k", key, "-o", output, in("file.sssc")}},
	}, {
		stored:  in("file.age"),
		protect: [][]string{{"age", "--encrypt", "-i", w.identity, "-o", in("file.age"), plaintext}, {"par2", "create", "-q", "-r10", in("file.par2"), in("file.age")}},
		recover: [][]string{{"par2", "repair", "-q", in("file.par2")}, {"age", "--decrypt", "-i", w.identity, "-o", output, in("file.age")}},
	}}

	rows := []string{"| encrypting, with 10% parity |"}
	for _, d := range damages {
		rows = append(rows, "| decrypting, after this damage: "+d.name+" |")
	}
	for _, p := range protectors {
		cells, err := p.try(plaintext, output)
		if err != nil {
			return err
		}
		for i, cell := range cells {
			rows[i] += " " + cell + " |"
		}
	}
	fmt.Println("| | sssc | age and par2 |\n|---|--:|--:|")
	for _, row := range rows {
		fmt.Println(row)
	}
	return nil
}

// try returns a cell for protecting the file, and one for each damage.
func (p protector) try(plaintext, output string) (cells []string, err error) {
	seconds, err := timeAll(p.protect)
	if err != nil {
		return nil, err
	}
	cells = append(cells, fmt.Sprintf("%.1f s", seconds))
	want, wantErr := os.ReadFile(plaintext)
	clean, cleanErr := os.ReadFile(p.stored)
	if err := errors.Join(wantErr, cleanErr); err != nil {
		return nil, err
	}
	scratch := make([]byte, len(clean))
	for _, d := range damages {
		os.Remove(output)
		os.Remove(p.stored + ".1") // par2's copy of a file that it has repaired
		copy(scratch, clean)
		if err := os.WriteFile(p.stored, d.apply(scratch), 0o666); err != nil {
			return nil, err
		}
		debug.FreeOSMemory() // Collect garbage now, so that it does not slow the timed command.
		seconds, err := timeAll(p.recover)
		if err != nil && !errors.As(err, new(*exec.ExitError)) {
			return nil, err
		}
		if err != nil {
			// The repair has failed, but the last step may still decrypt part of the file.
			timeAll(p.recover[len(p.recover)-1:])
		}
		if got, _ := os.ReadFile(output); err == nil && bytes.Equal(got, want) {
			cells = append(cells, fmt.Sprintf("%.1f s", seconds))
		} else {
			cells = append(cells, fmt.Sprintf("loses %.0f%%", 100-100*float64(len(got))/float64(len(want))))
		}
	}
	return cells, nil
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
