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

// copyFile returns the share of the air rate at which a file crossed the line.
func copyFile(ctx context.Context, line linesim.Config, s *setting, length time.Duration) (share float64, err error) {
	content := randomContent(line.Seed, int(line.Capacity()*length.Seconds()))
	limit := time.Duration(float64(length) / leastShare)
	took, err := copyFiles(ctx, line, s, map[string][]byte{fileName: content}, limit)
	if err != nil {
		return 0, err
	}
	return length.Seconds() / took.Seconds(), nil
}

func randomContent(seed uint64, size int) []byte {
	content := make([]byte, size)
	rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(content)
	return content
}

// copyFiles returns how long some files took to cross the line. The clock stops when
// the receiver's files are whole, so no tool pays for its goodbyes.
func copyFiles(ctx context.Context, line linesim.Config, s *setting, files map[string][]byte, limit time.Duration) (time.Duration, error) {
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
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(folders[sender], name), content, 0o666); err != nil {
			return 0, err
		}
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
	for name, content := range files {
		if err := awaitCopy(ctx, filepath.Join(folders[receiver], name), content, began, limit); err != nil {
			return 0, err
		}
	}
	return time.Since(began), nil
}

// A wiring says what a program has as its standard input and output.
type wiring int

const (
	portIsStandard    wiring = iota // as after a login on that port
	fileIsStandard                  // it opens the port itself
	opensPortAndFiles               // it needs neither
)

// start runs one end.
func start(ctx context.Context, s *setting, end linesim.End, port, folder string) (*exec.Cmd, error) {
	args := s.command(end, port)
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Dir = folder
	if s.wiring == opensPortAndFiles {
		return cmd, cmd.Start()
	}
	path := port
	if s.wiring == fileIsStandard {
		path = filepath.Join(folder, fileName)
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|syscall.O_NOCTTY, 0o666)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	switch {
	case s.wiring == portIsStandard:
		cmd.Stdin, cmd.Stdout = file, file
		cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	case end == sender:
		cmd.Stdin = file
	default:
		cmd.Stdout = file
	}
	return cmd, cmd.Start()
}

func awaitCopy(ctx context.Context, path string, want []byte, began time.Time, limit time.Duration) error {
	for {
		var size int64
		if info, err := os.Stat(path); err == nil {
			size = info.Size()
		}
		if size >= int64(len(want)) {
			break
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if time.Since(began) > limit {
			return fmt.Errorf("%w: %d of %d bytes after %v", errNoCopy, size, len(want), limit)
		}
		time.Sleep(20 * time.Millisecond)
	}
	got, err := os.ReadFile(path)
	if err == nil && !bytes.Equal(got, want) {
		return fmt.Errorf("%w: the bytes differ", errNoCopy)
	}
	return err
}
