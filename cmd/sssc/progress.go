package main

import (
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
)

// Work that ends within progressDelay never shows a bar.
const (
	progressDelay  = 500 * time.Millisecond
	progressPeriod = 100 * time.Millisecond
)

type progressUnit bool

const (
	inBytes progressUnit = true
	inItems progressUnit = false
)

// A progress is a bar on standard error. It is safe for concurrent use, and a
// nil one shows nothing.
type progress struct {
	done    atomic.Int64
	stopped chan struct{}
	once    sync.Once
}

// shown is the bar that is on the screen, if any.
var shown struct {
	sync.Mutex
	bar *progressbar.ProgressBar
}

// startProgress returns nil unless standard error is a terminal that this job has
// to itself. A total of -1 means that the end is unknown.
func startProgress(label string, total int64, unit progressUnit) *progress {
	if !isTerminal(os.Stderr) || isBackgroundJob() || total == 0 {
		return nil
	}
	p := &progress{stopped: make(chan struct{})}
	bar := progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetDescription(label),
		progressbar.OptionShowBytes(bool(unit)),
		progressbar.OptionShowCount(),
		progressbar.OptionSetWidth(20),
		progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionClearOnFinish())
	go func() {
		for wait := progressDelay; ; wait = progressPeriod {
			select {
			case <-p.stopped:
				return
			case <-time.After(wait):
				p.draw(bar)
			}
		}
	}()
	return p
}

func (p *progress) draw(bar *progressbar.ProgressBar) {
	shown.Lock()
	defer shown.Unlock()
	select {
	case <-p.stopped:
	default:
		shown.bar = bar
		bar.Set64(p.done.Load())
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

// stop removes the bar. It may be called more than once.
func (p *progress) stop() {
	if p != nil {
		p.once.Do(func() { close(p.stopped) })
		hideProgress()
	}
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
