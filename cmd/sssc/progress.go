package main

import (
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
)

// Work that ends within progressDelay never shows a bar.
const (
	progressDelay  = 500 * time.Millisecond
	progressPeriod = 100 * time.Millisecond
)

// wantsProgress is the flag --progress. Like standard error, it is the whole process's.
var wantsProgress bool

func addProgressFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&wantsProgress, "progress", false, "show progress though standard error is no terminal, or the length is unknown")
}

type progressUnit bool

const (
	inBytes progressUnit = true
	inItems progressUnit = false
)

// A progress is a bar on standard error or, where none can be drawn, a line now and
// then. It is safe for concurrent use, and a nil one shows nothing.
type progress struct {
	label atomic.Pointer[string]
	done  atomic.Int64
	lines *progressLines // or nil for a bar

	stopped chan struct{}
	once    sync.Once
}

// shown is the bar that is on the screen, if any.
var shown struct {
	sync.Mutex
	bar *progressbar.ProgressBar
}

// startProgress returns nil unless standard error is a terminal that this job has
// to itself, or --progress is given. A total of -1 means that the end is unknown.
func startProgress(label string, total int64, unit progressUnit) *progress {
	ownsTerminal := isTerminal(os.Stderr) && !isBackgroundJob()
	if total == 0 || !ownsTerminal && !wantsProgress {
		return nil
	}
	if !ownsTerminal {
		return startProgressLines(label, total)
	}
	p := &progress{stopped: make(chan struct{})}
	p.describe(label)
	bar := progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetDescription(label),
		progressbar.OptionShowBytes(bool(unit)),
		progressbar.OptionShowCount(),
		progressbar.OptionSetWidth(20),
		progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionClearOnFinish())
	go p.repeat(progressDelay, progressPeriod, func() { p.draw(bar) })
	return p
}

// startProgressLines writes a line now and then, for where a bar cannot be drawn.
func startProgressLines(label string, total int64) *progress {
	p := &progress{stopped: make(chan struct{}), lines: &progressLines{total: total, began: time.Now()}}
	p.describe(label)
	go p.repeat(progressLinePeriod, progressLinePeriod, p.writeLine)
	return p
}

// repeat calls show after a delay, and then at each period until the progress is stopped.
func (p *progress) repeat(delay, period time.Duration, show func()) {
	for wait := delay; ; wait = period {
		select {
		case <-p.stopped:
			return
		case <-time.After(wait):
			show()
		}
	}
}

func (p *progress) draw(bar *progressbar.ProgressBar) {
	shown.Lock()
	defer shown.Unlock()
	select {
	case <-p.stopped:
		return
	default:
	}
	shown.bar = bar
	if label := *p.label.Load(); label != bar.State().Description {
		bar.Describe(label)
	}
	bar.Set64(p.done.Load())
}

func (p *progress) writeLine() {
	notef("%s: %s", *p.label.Load(), p.lines.describe(p.done.Load(), time.Now()))
}

// describe changes the label.
func (p *progress) describe(label string) {
	if p != nil {
		p.label.Store(&label)
	}
}

func (p *progress) add(n int64) {
	if p != nil {
		p.done.Add(n)
	}
}

func (p *progress) set(n int64) {
	if p != nil {
		p.done.Store(n)
	}
}

// stop removes the bar, or writes a last line. It may be called more than once.
func (p *progress) stop() {
	if p == nil {
		return
	}
	p.once.Do(func() {
		close(p.stopped)
		if p.lines != nil && p.done.Load() > 0 {
			p.writeLine()
		}
	})
	hideProgress()
}

// hideProgress clears the line for a message. A running bar comes back by itself.
func hideProgress() {
	shown.Lock()
	defer shown.Unlock()
	if shown.bar != nil {
		shown.bar.Clear()
		shown.bar = nil
	}
}
