// Package shell makes a decryption oracle of a command line, so that package
// attack can be run against another program.
package shell

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"time"

	"github.com/sssc/sssc/attack"
)

const (
	// surplusKept is how far past the right length an answer is read, so that a
	// stray line is reported by its size, and an endless answer is cut off.
	surplusKept = 64 << 10
	stderrKept  = 1 << 10
	// pipeGrace is how long a finished command's children may hold its pipes.
	pipeGrace = time.Second
)

// Oracle returns an oracle that runs a shell command line for each query, with
// the ciphertext on its standard input and the plaintext on its standard
// output. A command that outlasts timeout is killed. Errors do not repeat the
// command line, which may hold a key.
func Oracle(line string, timeout time.Duration) attack.OracleFunc {
	return func(ctx context.Context, ciphertext []byte) ([]byte, error) {
		limited, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		stdout := &cappedBuffer{room: len(ciphertext) + surplusKept, onFull: cancel}
		stderr := &cappedBuffer{room: stderrKept, onFull: func() {}}
		cmd := shellCommand(limited, line)
		cmd.Stdin = bytes.NewReader(ciphertext)
		cmd.Stdout = stdout
		cmd.Stderr = stderr
		cmd.WaitDelay = pipeGrace

		err := cmd.Run()
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case stdout.full:
			return nil, fmt.Errorf("the oracle answered %d bytes of ciphertext with more than %d bytes; it must write the raw plaintext and nothing else",
				len(ciphertext), len(stdout.data))
		case err == nil, errors.Is(err, exec.ErrWaitDelay):
			return stdout.data, nil
		case limited.Err() != nil:
			return nil, fmt.Errorf("%w within %v", ErrTimeout, timeout)
		}
		if said := strings.TrimSpace(string(stderr.data)); said != "" {
			return nil, fmt.Errorf("the oracle failed (%w), saying %q", err, said)
		}
		return nil, fmt.Errorf("the oracle failed (%w)", err)
	}
}

// ErrTimeout means that an oracle's command was killed for taking too long.
var ErrTimeout = errors.New("the oracle did not finish")

// A cappedBuffer keeps the start of what is written to it.
type cappedBuffer struct {
	data   []byte
	room   int
	full   bool
	onFull func()
}

func (b *cappedBuffer) Write(p []byte) (int, error) {
	kept := min(len(p), b.room-len(b.data))
	b.data = append(b.data, p[:kept]...)
	if kept < len(p) {
		b.full = true
		b.onFull()
	}
	return len(p), nil
}
