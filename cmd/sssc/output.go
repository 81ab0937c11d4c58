package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/cmd/sssc/internal/outfile"
)

// A destination says where a command's output goes, and what it must not harm.
type destination struct {
	path  string // empty or "-" for standard output
	force bool   // replace a regular file

	ciphertext bool        // refuse a terminal, unless it is a serial line
	live       bool        // a log that others follow: write it in place, as things happen
	mode       fs.FileMode // of a new file; zero means 0666 less the umask

	input *input   // never written to
	spare []string // other files that are never written to, such as the key file
}

// addFlags adds -o and --force.
func (d *destination) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&d.path, "output", "o", "", "write to `FILE` instead of standard output")
	d.addForceFlag(cmd)
}

func (d *destination) addForceFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&d.force, "force", false, "replace an existing output file")
}

// beside returns the destination of a second output, such as a report. It has
// the same protections, and does not clash with d.
func (d destination) beside(path string) destination {
	first := d.path
	if first == "" || first == "-" {
		first = os.Stdout.Name() // which the shell may have sent to a file
	}
	return destination{path: path, force: d.force, input: d.input, spare: append([]string{first}, d.spare...)}
}

// openReport opens the log that --report names beside d. Without a path it
// returns an output that keeps nothing.
func (d destination) openReport(path string) (*output, error) {
	if path == "" {
		return &output{Writer: io.Discard, commit: func() error { return nil }, discard: func() {}}, nil
	}
	if path == "-" && (d.path == "" || d.path == "-") {
		return nil, usagef("--report - would mix the report with the data; name a file for one of them")
	}
	report := d.beside(path)
	report.live = true
	return report.open()
}

// An output is an open destination. Defer discard, and call commit once all is
// written: only then does a regular file appear.
type output struct {
	io.Writer
	terminal bool
	stored   bool // a regular file
	pending  bool // a regular file that does not appear until commit
	commit   func() error
	discard  func()
}

func (d destination) open() (*output, error) {
	if d.path == "" || d.path == "-" {
		return d.openStandardOutput()
	}
	old, err := os.Stat(d.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if err := d.checkHarmless(d.path, old); err != nil {
		return nil, err
	}
	switch {
	case old == nil:
		return d.openRegular(d.path, nil)
	case old.IsDir():
		return nil, fmt.Errorf("%s: is a folder; name a file in it", d.path)
	case d.path == os.Stdout.Name():
		return d.openStandardOutput()
	case d.path == os.Stderr.Name():
		return d.inPlace(os.Stderr, func() error { return nil })
	case !old.Mode().IsRegular():
		return d.openInPlace(d.path, 0)
	case !d.force:
		return nil, fmt.Errorf("%s: already exists; choose another name, or replace it with --force", d.path)
	}
	target, err := filepath.EvalSymlinks(d.path)
	if err != nil {
		return nil, err
	}
	return d.openRegular(target, old)
}

// checkHarmless refuses a file that the command reads or writes already.
// info is nil if the file does not exist.
func (d destination) checkHarmless(name string, info fs.FileInfo) error {
	if info != nil && !info.Mode().IsRegular() {
		return nil
	}
	if info != nil && d.input != nil && os.SameFile(info, d.input.info) {
		return fmt.Errorf("%s: is also the input; write to another file", name)
	}
	for _, path := range d.spare {
		other, err := os.Stat(path)
		if info != nil && err == nil && os.SameFile(info, other) || path != "" && absolute(path) == absolute(name) {
			return fmt.Errorf("%s: this command already uses that file for something else, such as the key; write to another file", name)
		}
	}
	return nil
}

func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

func (d destination) openStandardOutput() (*output, error) {
	if info, err := os.Stdout.Stat(); err == nil {
		if err := d.checkHarmless("standard output", info); err != nil {
			return nil, err
		}
	}
	return d.inPlace(os.Stdout, func() error { return nil })
}

func (d destination) openInPlace(path string, flags int) (*output, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|flags, 0o666)
	if err != nil {
		return nil, err
	}
	return d.inPlace(file, sync.OnceValue(file.Close))
}

func (d destination) inPlace(file *os.File, finish func() error) (*output, error) {
	out := &output{Writer: file, terminal: isTerminal(file), commit: finish, discard: func() { finish() }}
	if info, err := file.Stat(); err == nil {
		out.stored = info.Mode().IsRegular()
	}
	if d.ciphertext && out.terminal && !isRaw(file) {
		out.discard()
		return nil, usagef("refusing to write ciphertext to a terminal; use -o FILE, or redirect or pipe the output;\n%s", rawModeCure)
	}
	return out, nil
}

// openRegular starts a regular file, in the place of old if that is not nil.
func (d destination) openRegular(path string, old fs.FileInfo) (*output, error) {
	if d.live {
		return d.openInPlace(path, os.O_CREATE|os.O_TRUNC)
	}
	mode := d.mode
	if old != nil {
		mode = old.Mode().Perm()
	} else if mode == 0 {
		mode = 0o666
	}
	file, err := outfile.Create(path, mode, d.force)
	if err != nil {
		return nil, err
	}
	if file.Named() {
		discardOnSignal(file)
	}
	return &output{Writer: file, stored: true, pending: true, commit: file.Commit, discard: file.Discard}, nil
}

var interrupted struct {
	sync.Mutex
	files []*outfile.File
}

// discardOnSignal removes a temporary file if the user interrupts the command.
func discardOnSignal(file *outfile.File) {
	interrupted.Lock()
	defer interrupted.Unlock()
	if interrupted.files = append(interrupted.files, file); len(interrupted.files) > 1 {
		return
	}
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	go func() {
		number := (<-signals).(syscall.Signal)
		interrupted.Lock()
		for _, file := range interrupted.files {
			file.Discard()
		}
		hideProgress()
		os.Exit(128 + int(number))
	}()
}
