package main

import (
	"bytes"
	"context"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/testutil/streamtest"
)

var (
	link1Command = flag.String("link1-command", "", "the path of an sssc that speaks link 1 alone, for TestALinkWithVersion1")
	link2Command = flag.String("link2-command", "", "the path of an sssc that speaks links 1 and 2, for TestALinkWithVersion2")
)

// An earlierRelease is a binary, with the best key that it knows.
type earlierRelease struct {
	path, cipher string
	resends      bool
}

func TestALinkWithVersion1(t *testing.T) {
	if *link1Command == "" {
		t.Skip("give -link1-command PATH; without it, the frozen conversation stands in")
	}
	earlierRelease{*link1Command, keys.AES, false}.test(t)
}

func TestALinkWithVersion2(t *testing.T) {
	if *link2Command == "" {
		t.Skip("give -link2-command PATH; without it, the frozen conversation stands in")
	}
	earlierRelease{*link2Command, keys.AESGCM, true}.test(t)
}

func (r earlierRelease) test(t *testing.T) {
	key := filepath.Join(t.TempDir(), "link.key")
	if err := os.WriteFile(key, keys.Must(keys.Generate(r.cipher, 8)).Encode(), 0o600); err != nil {
		t.Fatal(err)
	}
	noisyCode := exitNegative
	if r.resends {
		noisyCode = 0
	}
	network := func(name string) func(*testing.T) [2]string {
		return func(*testing.T) [2]string {
			port := freePort(name)
			return [2]string{name + "-listen://:" + port, name + "://127.0.0.1:" + port}
		}
	}
	serial := func(line linesim.Config) func(*testing.T) [2]string {
		return func(t *testing.T) [2]string {
			terminals := keys.Must(linesim.OpenTerminals(line))
			t.Cleanup(func() { terminals.Close() })
			return [2]string{"serial:" + terminals.Paths[0], "serial:" + terminals.Paths[1]}
		}
	}
	for name, c := range map[string]struct {
		lay        func(*testing.T) [2]string
		size, code int
	}{
		"tcp":          {network("tcp"), 5 << 20, 0},
		"udp":          {network("udp"), 1 << 20, 0},
		"serial":       {serial(linesim.Clean), 20_000, 0},
		"noisy serial": {serial(linesim.FrequentFlips), 20_000, noisyCode},
	} {
		for order, programs := range map[string][2]string{"old first": {r.path, "sssc"}, "new first": {"sssc", r.path}} {
			t.Run(name+", "+order, func(t *testing.T) { r.exchangeFiles(t, programs, c.lay(t), key, c.size, c.code) })
		}
	}
	t.Run("channels", func(t *testing.T) {
		wires := network("udp")(t)
		old := exec.CommandContext(t.Context(), r.path, "link", "-k", key, "--wire", wires[0])
		old.Stdin = strings.NewReader("not for a channel")
		var stdout, stderr bytes.Buffer
		old.Stdout, old.Stderr = &stdout, &stderr
		keys.Must(0, old.Start())
		awaitText(t, startLink(t, key, wires[1], "--plain", "web=tcp-listen://:0").stderr, "the other end has none")
		old.Process.Signal(os.Interrupt)
		old.Wait()
		if stdout.Len() > 0 || strings.Contains(stderr.String(), "peer up") {
			t.Errorf("the old end gave out %q, and said:\n%s", &stdout, &stderr)
		}
	})
}

// exchangeFiles sends a file each way, and expects an exit code at both ends.
func (r earlierRelease) exchangeFiles(t *testing.T, programs, wires [2]string, key string, size, code int) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	file := streamtest.Bytes(streamtest.Rand(t), size)
	var ends [2]*exec.Cmd
	var stdout, stderr [2]bytes.Buffer
	for i := range ends {
		ends[i] = exec.CommandContext(ctx, programs[i], "link", "-k", key, "--wire", wires[i], "--linger", "forever")
		ends[i].Stdin = bytes.NewReader(file)
		ends[i].Stdout = &stdout[i]
		ends[i].Stderr = &stderr[i]
		if err := ends[i].Start(); err != nil {
			t.Fatal(err)
		}
	}
	for i, end := range ends {
		end.Wait()
		said := stderr[i].String()
		if end.ProcessState.ExitCode() != code || bytes.Equal(stdout[i].Bytes(), file) != (code == 0) || stdout[i].Len() < size/2 {
			t.Errorf("%s: %v with %d of %d bytes:\n%s", programs[i], end.ProcessState, stdout[i].Len(), size, said)
		}
		if programs[i] != "sssc" {
			continue
		}
		if strings.Count(said, "no forward secrecy") != 1 {
			t.Errorf("the new end has not said once that there is no forward secrecy:\n%s", said)
		}
		if !r.resends && strings.Count(said, "nothing will be sent again") != 1 {
			t.Errorf("the new end has not said once that nothing is sent again:\n%s", said)
		}
	}
}
