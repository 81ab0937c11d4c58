package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/internal/text"
)

const (
	exitFailed   = 1
	exitUsage    = 2
	exitNegative = 3

	// exitBrokenPipe is what a shell shows for a process that SIGPIPE ended.
	exitBrokenPipe = 128 + 13
)

// errNegative ends a command that ran to its end, and has already given its
// negative verdict, with exit code 3.
var errNegative = errors.New("negative verdict")

// errAlreadyTold ends with exit code 1 a command that has already said what failed.
var errAlreadyTold = errors.New("failed")

// A usageError ends a command with exit code 2.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func bugError(cause any) error {
	return fmt.Errorf("internal error: %v; this is a bug in sssc, so please report it with the command that you ran", cause)
}

// notef tells the user something on standard error.
func notef(format string, args ...any) {
	hideProgress()
	fmt.Fprintf(os.Stderr, "sssc: %s\n", indented(fmt.Sprintf(format, args...)))
}

func warnf(format string, args ...any) { notef("warning: "+format, args...) }

// indented is the last defence against text of the user's that did not go
// through text.Quote. Nothing in the result acts on a terminal, and no line after
// the first can pass for a message of its own.
func indented(message string) string {
	lines := strings.Split(message, "\n")
	for i, line := range lines {
		if i > 0 && line != "" && line[0] != ' ' {
			line = "  " + strings.ReplaceAll(line, "\t", "  ")
		}
		lines[i] = text.Escape(line)
	}
	return strings.Join(lines, "\n")
}

// reportable returns how a run ended, for the summary of its report: nil if it
// ran to the end, whatever the verdict, and otherwise the message that the user sees.
func reportable(err error) error {
	if err == nil || errors.Is(err, errNegative) {
		return nil
	}
	return errors.New(explain(err))
}

// exitCode reports err, if it has not been reported, and returns its exit code.
func exitCode(cmd *cobra.Command, err error) int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errNegative):
		return exitNegative
	case errors.Is(err, errAlreadyTold):
		return exitFailed
	case isPostponedBrokenPipe(err):
		return exitBrokenPipe
	case errors.As(err, new(usageError)):
		notef("%s", strings.TrimSpace(explain(err)))
		fmt.Fprintf(os.Stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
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
	if !ok {
		return message
	}
	if !strings.HasSuffix(message, pathError.Error()) {
		return strings.ReplaceAll(message, pathError.Path, text.Quote(pathError.Path))
	}
	message = strings.TrimSuffix(message, pathError.Error()) + fileName(pathError.Path) + ": " + pathError.Err.Error()
	for _, c := range cures {
		if errors.Is(pathError, c.cause) {
			return message + "; " + c.cure
		}
	}
	return message
}

// fileName is how a message names a file.
func fileName(path string) string {
	switch path {
	case os.Stdin.Name(), "-":
		return "standard input"
	case os.Stdout.Name():
		return "standard output"
	}
	return text.Quote(path)
}
