// Compare times whole commands on one file in memory, with their output thrown
// away: sssc beside age and openssl enc. It prints a Markdown table.
//
//	go run ./tools/compare -plot docs/performance.svg
//
// It needs Debian's age and openssl, and memory for four times the file.
package main

import (
	"crypto/rand"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sssc/sssc/internal/text"
)

// A tool is a pair of commands, each of which takes a file as its last argument.
type tool struct {
	name             string
	ours             bool
	share            int64 // of the file: a slow tool gets 1/share of it
	size             int64 // what that comes to
	encrypt, decrypt []string

	// For encrypting and decrypting, a sample from each round.
	speeds [2][]float64 // in MB/s
	ratios [2][]float64 // its time for a byte, over age's just before
}

func main() {
	log.SetFlags(0)
	size := flag.String("size", "512MiB", "the file's `size`")
	rounds := flag.Int("rounds", 9, "how many times to run each command; the median counts")
	folder := flag.String("dir", "/dev/shm", "a `folder` that is kept in memory")
	plotPath := flag.String("plot", "", "also write a plot as SVG, to this `file`")
	flag.Parse()
	bytes, err := text.ParseSize(*size)
	if err != nil || bytes < 1<<20 || *rounds < 1 {
		log.Fatal("-size must be a size of 1MiB or more, and -rounds 1 or more")
	}
	tools, err := compare(*folder, bytes, *rounds)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("| command | encrypt, MB/s | time ÷ age's | decrypt, MB/s | time ÷ age's |\n|---|--:|--:|--:|--:|")
	for _, t := range tools {
		fmt.Printf("| %s | %.0f | %.2f | %.0f | %.2f |\n", t.name, median(t.speeds[0]), median(t.ratios[0]), median(t.speeds[1]), median(t.ratios[1]))
	}
	if *plotPath != "" {
		if err := writePlot(*plotPath, tools); err != nil {
			log.Fatal(err)
		}
	}
}

func compare(folder string, size int64, rounds int) ([]*tool, error) {
	for _, program := range []string{"age", "age-keygen", "openssl"} {
		if _, err := exec.LookPath(program); err != nil {
			return nil, fmt.Errorf("%w; on Debian: apt-get install age openssl", err)
		}
	}
	// A folder in memory may not allow programs.
	programs, err := os.MkdirTemp("", "sssc-compare")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(programs)
	data, err := os.MkdirTemp(folder, "sssc-compare")
	if err != nil {
		return nil, fmt.Errorf("%w; name another folder with -dir", err)
	}
	defer os.RemoveAll(data)

	tools, err := setUp(programs)
	if err != nil {
		return nil, err
	}
	age := tools[0]
	if err := age.prepare(filepath.Join(data, "age"), size); err != nil {
		return nil, err
	}
	age.ratios = [2][]float64{{1}, {1}}
	for _, t := range tools[1:] {
		if err := t.prepare(filepath.Join(data, "other"), size/t.share); err != nil {
			return nil, err
		}
		if err := t.race(age, rounds); err != nil {
			return nil, err
		}
	}
	return tools, nil
}

// setUp builds sssc and makes the keys. age comes first.
func setUp(dir string) ([]*tool, error) {
	sssc, identity := filepath.Join(dir, "sssc"), filepath.Join(dir, "age.key")
	commands := [][]string{
		{"go", "build", "-o", sssc, "github.com/sssc/sssc/cmd/sssc"},
		{"age-keygen", "-o", identity},
	}
	tools := []*tool{{name: "age", share: 1,
		encrypt: []string{"age", "--encrypt", "-i", identity}, decrypt: []string{"age", "--decrypt", "-i", identity}}}
	for _, unit := range []string{"8", "32"} {
		for _, cipher := range []string{"aes", "wlh"} {
			key := filepath.Join(dir, cipher+unit+".key")
			commands = append(commands, []string{sssc, "keygen", "--cipher", cipher, "--unit", unit, "-o", key})
			tools = append(tools, &tool{name: fmt.Sprintf("sssc, %s, unit %s", cipher, unit), ours: true, share: 1,
				encrypt: []string{sssc, "encrypt", "-k", key}, decrypt: []string{sssc, "decrypt", "-k", key}})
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
	for _, command := range commands {
		if err := run(nil, command...); err != nil {
			return nil, err
		}
	}
	return tools, nil
}

// prepare writes the tool's plaintext and ciphertext, and adds them to its commands.
func (t *tool) prepare(path string, size int64) error {
	plain, wire := path+".plain", path+".wire"
	t.size, t.encrypt, t.decrypt = size, append(t.encrypt, plain), append(t.decrypt, wire)
	err := create(plain, func(f *os.File) error {
		_, err := io.CopyN(f, rand.Reader, size)
		return err
	})
	if err != nil {
		return err
	}
	return create(wire, func(f *os.File) error { return run(f, t.encrypt...) })
}

// race has age run just before each run of t, so that both meet the same machine.
func (t *tool) race(age *tool, rounds int) error {
	for i := range 2 * rounds {
		direction := i % 2
		var speeds [2]float64
		for j, runner := range []*tool{age, t} {
			start := time.Now()
			if err := run(nil, [][]string{runner.encrypt, runner.decrypt}[direction]...); err != nil {
				return err
			}
			speeds[j] = float64(runner.size) / 1e6 / time.Since(start).Seconds()
			runner.speeds[direction] = append(runner.speeds[direction], speeds[j])
		}
		t.ratios[direction] = append(t.ratios[direction], speeds[0]/speeds[1])
	}
	return nil
}

func median(samples []float64) float64 { return slices.Sorted(slices.Values(samples))[len(samples)/2] }

func create(path string, fill func(*os.File) error) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	defer f.Close()
	return fill(f)
}

// run sends the command's output to the null device if stdout is nil.
func run(stdout io.Writer, command ...string) error {
	var stderr strings.Builder
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stdout, cmd.Stderr = stdout, &stderr
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w\n%s", strings.Join(command, " "), err, &stderr)
	}
	return nil
}
