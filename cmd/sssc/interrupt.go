package main

import (
	"errors"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"
)

// errInterrupted is the error in the report of a run that a signal ended.
var errInterrupted = errors.New("interrupted")

// cleanupTime bounds the wait for cleanups, which may write to a pipe that nobody reads.
const cleanupTime = 2 * time.Second

var interrupts struct {
	sync.Mutex
	cleanups []func()
	signals  []os.Signal
	arrived  chan os.Signal // never read, so it holds a value once a signal has come
}

// onInterrupt has cleanup run if a signal ends the command. The process then
// dies of that signal, as it would have anyway, so that a shell's loop ends too.
// The command's own goroutine may still be running meanwhile.
func onInterrupt(cleanup func()) {
	interrupts.Lock()
	defer interrupts.Unlock()
	interrupts.cleanups = append(interrupts.cleanups, cleanup)
	if len(interrupts.cleanups) > 1 {
		return
	}
	// A signal that is ignored, as under nohup, stays so.
	interrupts.signals = slices.DeleteFunc([]os.Signal{os.Interrupt, syscall.SIGHUP}, signal.Ignored)
	interrupts.signals = append(interrupts.signals, syscall.SIGTERM)
	interrupts.arrived = make(chan os.Signal, 1)
	signal.Notify(interrupts.arrived, interrupts.signals...)
	received := make(chan os.Signal, 1)
	signal.Notify(received, interrupts.signals...)
	go func() { endBy(<-received) }()
}

func endBy(received os.Signal) {
	interrupts.Lock()
	signal.Reset(interrupts.signals...) // a second signal acts at once
	var cleaning sync.WaitGroup
	for _, cleanup := range append(interrupts.cleanups, hideProgress) {
		cleaning.Go(cleanup)
	}
	time.AfterFunc(cleanupTime, func() { dieOf(received) })
	cleaning.Wait()
	dieOf(received)
}

func dieOf(received os.Signal) {
	if self, err := os.FindProcess(os.Getpid()); err == nil && self.Signal(received) == nil {
		time.Sleep(time.Second) // the signal may be on its way to another thread
	}
	os.Exit(128 + int(received.(syscall.Signal)))
}

// yieldToInterrupt never returns if a signal has come. Ctrl-C ends the other
// programs of a pipeline too, and the end of input that follows must not pass for
// the end of the data.
func yieldToInterrupt() {
	interrupts.Lock()
	defer interrupts.Unlock()
	if interrupts.arrived == nil {
		return
	}
	// Stop returns only when every signal that is under way has been delivered.
	probe := make(chan os.Signal, 1)
	signal.Notify(probe, interrupts.signals...)
	signal.Stop(probe)
	if len(interrupts.arrived) > 0 {
		interrupts.Unlock()
		select {}
	}
}

// brokenPipes takes SIGPIPE, once postponeBrokenPipe has asked for it.
var brokenPipes chan os.Signal

// postponeBrokenPipe turns a closed standard output into an error from Write, so
// that the command can finish its report. It then ends in silence, as usual.
func postponeBrokenPipe() {
	brokenPipes = make(chan os.Signal, 1)
	signal.Notify(brokenPipes, syscall.SIGPIPE)
}

func isPostponedBrokenPipe(err error) bool {
	failed, ok := errors.AsType[*os.PathError](err)
	return brokenPipes != nil && ok && failed.Path == os.Stdout.Name() && errors.Is(err, syscall.EPIPE)
}
