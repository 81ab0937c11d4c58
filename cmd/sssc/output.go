package main

import (
	"io"
	"io/fs"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/cmd/sssc/internal/outfile"
)

// A destination says where a command's output goes.
type destination struct {
	path       string      // empty or "-" for standard output
	force      bool        // replace a regular file
	ciphertext bool        // refuse a terminal, unless it is a serial line
	mode       fs.FileMode // of a new file; zero means 0666 less the umask

	input *input   // only for files_old.go
	spare []string // only for files_old.go
}

// addFlags adds -o and --force.
func (d *destination) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&d.path, "output", "o", "", "write to `FILE` instead of standard output")
	d.addForceFlag(cmd)
}

func (d *destination) addForceFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&d.force, "force", false, "replace an existing output file")
}

// An output is an open destination. Call commit once all is written: only then
// does a regular file appear. Anything else that takes data, such as a network
// wire, can be an output too: it needs only a Writer, commit and discard.
type output struct {
	io.Writer
	commit  func() error
	discard func()

	file     *outfile.Output // or nil
	terminal bool
	stored   bool // a regular file
	pending  bool // a regular file that does not appear until commit
}

func newOutput(file *outfile.Output) *output {
	out := &output{Writer: file, commit: file.Commit, discard: file.Discard, file: file}
	switch {
	case file.Pending != nil:
		out.stored = true
		out.pending = true
		if file.Pending.Named() {
			discardOnSignal(file.Pending)
		}
	case file.InPlace != nil:
		info, err := file.InPlace.Stat()
		out.stored = err == nil && info.Mode().IsRegular()
		out.terminal = isTerminal(file.InPlace)
	}
	return out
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
