package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A tool is a pair of commands, each of which takes a file as its last argument.
type tool struct {
	name             string
	ours             bool
	share            int64 // of the file: a slow tool gets 1/share of it
	size             int64 // of the tool's input, in bytes
	encrypt, decrypt []string

	wrapper []string // a command under which both this tool and age are run, or nil
	damage  []string // a filter that the ciphertext goes through, or nil

	// For encrypting and decrypting, a sample from each round.
	speeds [2][]float64 // in MB/s
	ratios [2][]float64 // its time for a byte, divided by that of age's run just before
}

var (
	oneCore = []string{"taskset", "-c", "0"}
	// throughPipes gives the last argument's file to the command through a pipe,
	// and takes its output through another.
	throughPipes = []string{"bash", "-o", "pipefail", "-c", `cat "${@: -1}" | "${@:1:$#-1}" | cat`, "bash"}
)

func (w *workshop) compareSpeed(rounds int, only, plotPath string) error {
	tools, err := w.tools()
	if err != nil {
		return err
	}
	age := tools[0]
	tools = slices.DeleteFunc(tools, func(t *tool) bool { return t != age && !strings.Contains(t.name, only) })
	if err := age.prepare(filepath.Join(w.data, "age"), w.size); err != nil {
		return err
	}
	age.ratios = [2][]float64{{1}, {1}}
	for _, t := range tools[1:] {
		if err := t.prepare(filepath.Join(w.data, "other"), w.size/t.share); err != nil {
			return err
		}
		if err := t.race(age, rounds); err != nil {
			return err
		}
	}
	fmt.Println("| command | encrypt, MB/s | time ÷ age's | decrypt, MB/s | time ÷ age's |\n|---|--:|--:|--:|--:|")
	for _, t := range tools {
		fmt.Printf("| %s | %.0f | %.2f | %.0f | %.2f |\n", t.name, median(t.speeds[0]), median(t.ratios[0]), median(t.speeds[1]), median(t.ratios[1]))
	}
	if plotPath == "" {
		return nil
	}
	return writePlot(plotPath, tools)
}

// tools makes the keys, and returns age first.
func (w *workshop) tools() ([]*tool, error) {
	if err := need("openssl", "taskset", "bash"); err != nil {
		return nil, err
	}
	tools := []*tool{{name: "age", share: 1,
		encrypt: []string{"age", "--encrypt", "-i", w.identity}, decrypt: []string{"age", "--decrypt", "-i", w.identity}}}
	add := func(name, key string, flags ...string) *tool {
		tools = append(tools, &tool{name: name, ours: true, share: 1,
			encrypt: append([]string{w.sssc, "encrypt", "-k", key}, flags...), decrypt: []string{w.sssc, "decrypt", "-k", key}})
		return tools[len(tools)-1]
	}
	key, err := w.newKey("aes-gcm", "8")
	if err != nil {
		return nil, err
	}
	add("sssc, aes-gcm", key)
	add("sssc, aes-gcm, on one core", key).wrapper = oneCore
	add("sssc, aes-gcm, through pipes", key).wrapper = throughPipes
	add("sssc, aes-gcm, 10% parity", key, "--repair", "10%")
	// A frame has 33,216 bits, so this chance of a flipped bit hits one frame in 100.
	add("sssc, aes-gcm, 10% parity, 1% of frames lost", key, "--repair", "10%").damage = []string{w.sssc, "channel", "--flip", "3.03e-7"}
	for _, unit := range []string{"8", "32"} {
		for _, cipher := range []string{"aes", "wlh"} {
			key, err = w.newKey(cipher, unit)
			if err != nil {
				return nil, err
			}
			add(fmt.Sprintf("sssc, %s, unit %s", cipher, unit), key)
		}
	}
	hex := strings.Repeat("5a", 16)
	for _, mode := range []struct {
		name  string
		share int64
	}{{"cfb8", 16}, {"cfb1", 128}} {
		enc := func(direction string) []string {
			return []string{"openssl", "enc", direction, "-aes-128-" + mode.name, "-K", hex, "-iv", hex, "-in"}
		}
		tools = append(tools, &tool{name: "openssl enc, " + strings.ToUpper(mode.name), share: mode.share, encrypt: enc("-e"), decrypt: enc("-d")})
	}
	return tools, nil
}

// prepare writes the tool's plaintext and ciphertext, and adds them to its commands.
func (t *tool) prepare(path string, size int64) error {
	plaintext, wire := path+".plaintext", path+".wire"
	t.size = size
	t.encrypt = append(t.encrypt, plaintext)
	t.decrypt = append(t.decrypt, wire)
	if err := createRandom(plaintext, size); err != nil {
		return err
	}
	if err := create(wire, func(f *os.File) error { return run(f, t.encrypt...) }); err != nil || t.damage == nil {
		return err
	}
	return run(nil, append(t.damage, "--force", "-o", wire+".damaged", wire)...)
}

// race has age run just before each run of t, so that both meet the same machine.
func (t *tool) race(age *tool, rounds int) error {
	if t.damage != nil {
		t.decrypt[len(t.decrypt)-1] += ".damaged"
	}
	for i := range 2 * rounds {
		direction := i % 2
		var speeds [2]float64
		for j, runner := range []*tool{age, t} {
			seconds, err := timed(slices.Concat(t.wrapper, [][]string{runner.encrypt, runner.decrypt}[direction])...)
			if err != nil {
				return err
			}
			speeds[j] = float64(runner.size) / 1e6 / seconds
			// The row of age itself takes only the runs that had no wrapper.
			if runner == t || t.wrapper == nil {
				runner.speeds[direction] = append(runner.speeds[direction], speeds[j])
			}
		}
		t.ratios[direction] = append(t.ratios[direction], speeds[0]/speeds[1])
	}
	return nil
}
