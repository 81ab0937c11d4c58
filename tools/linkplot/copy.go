//go:build unix

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/sssc/sssc/internal/testutil/linesim"
)

const (
	sender, receiver = linesim.A, linesim.B

	fileName = "file"

	// leastShare sets the time limit: a copy that is slower than this has failed.
	leastShare = 0.15
)

// errNoCopy is a result of the tool under test, and no fault of this program.
var errNoCopy = errors.New("no copy")

// copyFile returns the share of the air rate at which a file crossed the line. The
// clock stops when the receiver's file is whole, so no tool pays for its goodbyes.
func copyFile(ctx context.Context, line linesim.Config, s *setting, length time.Duration) (share float64, err error) {
	content := make([]byte, int(line.Capacity()*length.Seconds()))
	rand.NewChaCha8([32]byte{byte(line.Seed)}).Read(content)
	terminals, err := linesim.OpenTerminals(line)
	if err != nil {
		return 0, err
	}
	defer terminals.Close()
	var folders [2]string
	for end := range folders {
		folders[end], err = os.MkdirTemp("", "linkplot")
		if err != nil {
			return 0, err
		}
		defer os.RemoveAll(folders[end])
	}
	if err := os.WriteFile(filepath.Join(folders[sender], fileName), content, 0o666); err != nil {
		return 0, err
	}

	began := time.Now()
	for _, end := range []linesim.End{receiver, sender} {
		cmd, err := start(ctx, s, end, terminals.Paths[end], folders[end])
		if err != nil {
			return 0, err
		}
		defer cmd.Wait()
		defer cmd.Process.Kill()
	}
	limit := time.Duration(float64(length) / leastShare)
	if err := awaitCopy(ctx, filepath.Join(folders[receiver], fileName), content, limit); err != nil {
		return 0, err
	}
	return length.Seconds() / time.Since(began).Seconds(), nil
}

// start runs one end. A link opens its port itself, and has the file as its input
// or output. The others have the port as theirs, as after a login on it.
func start(ctx context.Context, s *setting, end linesim.End, port, folder string) (*exec.Cmd, error) {
	args := s.command(end, port)
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Dir = folder
	path := port
	if s.tool == toolSSSC {
		path = filepath.Join(folder, fileName)
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|syscall.O_NOCTTY, 0o666)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	switch {
	case s.tool != toolSSSC:
		cmd.Stdin, cmd.Stdout = file, file
		cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	case end == sender:
		cmd.Stdin = file
	default:
		cmd.Stdout = file
	}
	return cmd, cmd.Start()
}

func awaitCopy(ctx context.Context, path string, want []byte, limit time.Duration) error {
	var size int64
	began := time.Now()
	for size < int64(len(want)) {
		time.Sleep(20 * time.Millisecond)
		if info, err := os.Stat(path); err == nil {
			size = info.Size()
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if time.Since(began) > limit {
			return fmt.Errorf("%w: %d of %d bytes after %v", errNoCopy, size, len(want), limit)
		}
	}
	got, err := os.ReadFile(path)
	if err == nil && !bytes.Equal(got, want) {
		return fmt.Errorf("%w: the bytes differ", errNoCopy)
	}
	return err
}
