package main

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/sssc/sssc/archive"
	"github.com/sssc/sssc/internal/text"
)

// A duel is a command of sssc and the command of age that it is measured against.
type duel struct {
	name         string
	ours, theirs step
}

// A step is a command, and the file that it writes, if any.
type step struct {
	command []string
	output  string
}

// compareArchive times the archive form from file to file, at the workshop's size and
// then once at a larger one. It needs memory for 3.3 times the larger size.
func (w *workshop) compareArchive(rounds int, large int64) error {
	key, err := w.newKey("aes-gcm", "8")
	if err != nil {
		return err
	}
	// A repair's temporary file belongs in memory with the rest.
	if err := os.Setenv("TMPDIR", w.data); err != nil {
		return err
	}
	fmt.Println("| size | command | seconds | age's | time ÷ age's | peak memory, MiB |\n|---|---|--:|--:|--:|--:|")
	sizes := []int64{w.size}
	if large > w.size {
		sizes = append(sizes, large)
	}
	var damaged []string
	for _, size := range sizes {
		path, err := w.timeArchive(key, size, rounds)
		if err != nil {
			return err
		}
		damaged = append(damaged, path)
		rounds = 1
	}
	// This comes last because it makes this process large, and a child's peak counts its parent's.
	fmt.Println("\n| size | a repair of the burst reads, in times the file | seeks |\n|---|--:|--:|")
	for i, path := range damaged {
		passes, seeks, err := countRepair(path)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %.2f | %d |\n", text.FormatSize(sizes[i]), passes, seeks)
	}
	return nil
}

// timeArchive prints the rows of one size, and returns the path of the damaged archive.
func (w *workshop) timeArchive(key string, size int64, rounds int) (string, error) {
	in := func(name string) string { return filepath.Join(w.data, fmt.Sprint(name, size)) }
	plaintext, ours, theirs, output := in("plaintext"), in("archive"), in("age"), in("output")
	if err := createRandom(plaintext, size); err != nil {
		return "", err
	}
	want, err := hashOf(plaintext)
	if err != nil {
		return "", err
	}
	encrypt := duel{
		name:   "encrypt, with 10% parity",
		ours:   step{[]string{w.sssc, "encrypt", "-k", key, "--archive", "-o", ours, plaintext}, ours},
		theirs: step{[]string{"age", "--encrypt", "-i", w.identity, "-o", theirs, plaintext}, theirs},
	}
	if err := errors.Join(encrypt.print(size, rounds), os.Remove(plaintext)); err != nil {
		return "", err
	}

	ageDecrypt := step{[]string{"age", "--decrypt", "-i", w.identity, "-o", output, theirs}, output}
	decrypt := step{[]string{w.sssc, "decrypt", "-k", key, "-o", output, ours}, output}
	verify := duel{"verify, with no key", step{command: []string{w.sssc, "verify", ours}}, ageDecrypt}
	if err := verify.print(size, rounds); err != nil {
		return "", err
	}
	decryptAndCheck := func(name string) error {
		if err := (duel{name, decrypt, ageDecrypt}).print(size, rounds); err != nil {
			return err
		}
		got, err := hashOf(output)
		if err == nil && !slices.Equal(got, want) {
			return fmt.Errorf("%s: the output is not the plaintext", name)
		}
		return err
	}
	if err := decryptAndCheck("decrypt"); err != nil {
		return "", err
	}
	if err := overwrite(ours, size/3, size/100*9); err != nil {
		return "", err
	}
	if err := decryptAndCheck("decrypt, with a burst of 9%"); err != nil {
		return "", err
	}
	return ours, errors.Join(os.Remove(output), os.Remove(theirs))
}

// print has age run just before each run of sssc, so that both meet the same machine.
func (d duel) print(size int64, rounds int) error {
	var ours, theirs, ratios []float64
	var peak int64
	for range rounds {
		their, err := d.theirs.measure()
		if err != nil {
			return err
		}
		our, err := d.ours.measure()
		if err != nil {
			return err
		}
		ours = append(ours, our.seconds)
		theirs = append(theirs, their.seconds)
		ratios = append(ratios, our.seconds/their.seconds)
		peak = max(peak, our.peakMemory)
	}
	fmt.Printf("| %s | %s | %.2f | %.2f | %.2f | %d |\n", text.FormatSize(size), d.name, median(ours), median(theirs), median(ratios), peak>>20)
	return nil
}

// measure first removes any old output, so that freeing it is not timed.
func (s step) measure() (cost, error) {
	if err := os.RemoveAll(s.output); err != nil {
		return cost{}, err
	}
	return measure(nil, s.command...)
}

func hashOf(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hash.Sum(nil), err
}

// overwrite puts random bytes into a file.
func overwrite(path string, offset, length int64) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(writeRandom(io.NewOffsetWriter(file, offset), length), file.Close())
}

// countRepair heals an archive as sssc repair does, and returns how it read the file.
func countRepair(path string) (passes float64, seeks int, err error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, 0, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return 0, 0, err
	}
	meter := &readMeter{source: file}
	found, err := archive.Find([]*io.SectionReader{io.NewSectionReader(meter, 0, info.Size())}, nil)
	if err != nil {
		return 0, 0, err
	}
	defer found[0].Close()
	_, err = found[0].Heal(io.Discard)
	return float64(meter.bytes) / float64(info.Size()), meter.seeks, err
}

// A readMeter counts bytes, and reads that do not begin where the last one ended.
// Healing reads from one goroutine, so it needs no lock.
type readMeter struct {
	source     io.ReaderAt
	bytes, end int64
	seeks      int
}

func (m *readMeter) ReadAt(p []byte, offset int64) (int, error) {
	if offset != m.end {
		m.seeks++
	}
	m.bytes += int64(len(p))
	m.end = offset + int64(len(p))
	return m.source.ReadAt(p, offset)
}
