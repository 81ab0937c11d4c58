package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"unicode"

	"github.com/spf13/cobra"
)

const (
	exitFailed   = 1
	exitUsage    = 2
	exitNegative = 3
)

// errNegative ends a command that ran to its end, and has already given its
// negative verdict, with exit code 3.
var errNegative = errors.New("negative verdict")

// A usageError ends a command with exit code 2.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func bugError(cause any) error {
	return fmt.Errorf("internal error: %v; this is a bug in sssc, so please report it with the command that you ran", cause)
}

// notef tells the user something on standard error.
func notef(format string, args ...any) {
	hideProgress()
	fmt.Fprintf(os.Stderr, "sssc: %s\n", printable(fmt.Sprintf(format, args...)))
}

func warnf(format string, args ...any) { notef("warning: "+format, args...) }

// printable keeps a file name, or other text of the user's, from acting on the terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

// exitCode reports err, if it has not been reported, and returns its exit code.
func exitCode(cmd *cobra.Command, err error) int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errNegative):
		return exitNegative
	case errors.As(err, new(usageError)):
		notef("%s\nRun '%s --help' for usage.", strings.TrimSpace(err.Error()), cmd.CommandPath())
		return exitUsage
	}
	notef("%s", explain(err))
	return exitFailed
}

// cures says what to do about the system's errors.
var cures = []struct {
	cause error
	cure  string
}{
	{fs.ErrNotExist, "check the path"},
	{fs.ErrPermission, "check the permissions of the file and its folder"},
	{fs.ErrExist, "choose another name"},
	{syscall.EISDIR, "name a file, not a folder"},
	{syscall.ENOTDIR, "check the path"},
	{syscall.ENOSPC, "free some space, or write to another disk"},
	{syscall.EDQUOT, "free some space, or write to another disk"},
	{syscall.EFBIG, "raise the limit on file size, or write to another disk"},
	{syscall.EROFS, "write to another disk"},
}

// explain words an error about a file as "name: cause; cure".
func explain(err error) string {
	message := err.Error()
	pathError, ok := errors.AsType[*fs.PathError](err)
	if !ok || !strings.HasSuffix(message, pathError.Error()) {
		return message
	}
	message = strings.TrimSuffix(message, pathError.Error()) + fileName(pathError.Path) + ": " + pathError.Err.Error()
	for _, c := range cures {
		if errors.Is(pathError, c.cause) {
			return message + "; " + c.cure
		}
	}
	return message
}

func fileName(path string) string {
	switch path {
	case os.Stdin.Name():
		return "standard input"
	case os.Stdout.Name():
		return "standard output"
	}
	return path
}
