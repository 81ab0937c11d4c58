// Compare times whole commands on one file in memory, with their output thrown
// away: sssc beside age and openssl enc. It prints a Markdown table.
//
//	go run ./internal/bench/compare -plot docs/performance.svg
//
// It needs Debian's age and openssl, and memory for twice the file.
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
	"strings"
	"time"

	"github.com/sssc/sssc/internal/text"
)

// A tool is a pair of commands, each of which takes a file as its last argument.
type tool struct {
	name             string
	ours             bool
	share            int64 // of the file: a slow tool gets 1/share of it
	encrypt, decrypt []string

	speeds [2]float64 // encrypting and decrypting, in MB/s
}

func main() {
	log.SetFlags(0)
	size := flag.String("size", "512MiB", "the file's `size`")
	rounds := flag.Int("rounds", 7, "how many times to run each command; its best counts")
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
		age := tools[0].speeds
		fmt.Printf("| %s | %.0f | %.2f | %.0f | %.2f |\n", t.name, t.speeds[0], age[0]/t.speeds[0], t.speeds[1], age[1]/t.speeds[1])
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
	for _, t := range tools {
		if err := t.measure(data, size/t.share, rounds); err != nil {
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

func (t *tool) measure(dir string, size int64, rounds int) error {
	plain, wire := filepath.Join(dir, "plain"), filepath.Join(dir, "wire")
	commands := [2][]string{append(t.encrypt, plain), append(t.decrypt, wire)}
	err := create(plain, func(f *os.File) error {
		_, err := io.CopyN(f, rand.Reader, size)
		return err
	})
	if err == nil {
		err = create(wire, func(f *os.File) error { return run(f, commands[0]...) })
	}
	for i := 0; err == nil && i < 2*rounds; i++ {
		start := time.Now()
		err = run(nil, commands[i%2]...)
		t.speeds[i%2] = max(t.speeds[i%2], float64(size)/1e6/time.Since(start).Seconds())
	}
	return err
}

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
