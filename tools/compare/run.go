package main

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

func median(samples []float64) float64 { return slices.Sorted(slices.Values(samples))[len(samples)/2] }

func create(path string, fill func(*os.File) error) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	defer f.Close()
	return fill(f)
}

// A cost is what one run of a command took.
type cost struct {
	seconds    float64
	peakMemory int64 // in bytes
}

// measure sends the command's output to the null device if stdout is nil.
func measure(stdout io.Writer, command ...string) (cost, error) {
	var stderr strings.Builder
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stdout = stdout
	cmd.Stderr = &stderr
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return cost{}, fmt.Errorf("%s: %w\n%s", strings.Join(command, " "), err, &stderr)
	}
	return cost{seconds: time.Since(start).Seconds(), peakMemory: peakMemory(cmd.ProcessState)}, nil
}

func run(stdout io.Writer, command ...string) error {
	_, err := measure(stdout, command...)
	return err
}

// timed returns how many seconds a command takes.
func timed(command ...string) (float64, error) {
	took, err := measure(nil, command...)
	return took.seconds, err
}

func createRandom(path string, size int64) error {
	return create(path, func(f *os.File) error { return writeRandom(f, size) })
}

func writeRandom(w io.Writer, size int64) error {
	_, err := io.CopyN(w, rand.Reader, size)
	return err
}

// need returns an error for the first of some programs that is not installed.
func need(programs ...string) (err error) {
	for _, program := range programs {
		_, missing := exec.LookPath(program)
		err = cmp.Or(err, missing)
	}
	if err != nil {
		return fmt.Errorf("%w; on Debian: apt-get install age openssl par2", err)
	}
	return nil
}
