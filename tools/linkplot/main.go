//go:build unix

// Linkplot copies a file over each simulated line with sssc link, ZMODEM and
// C-Kermit, as real processes on pseudo-terminals. It prints a table of the shares
// of the air rate that they reach, and draws it.
//
//	go run ./tools/linkplot docs/reference/link-lines.svg
//
// With -send it sets sssc send beside sssc link and ZMODEM instead, and draws nothing.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// startGap keeps copies from starting at once, and so from slowing each other.
const startGap = 200 * time.Millisecond

type options struct {
	seeds    int
	parallel int
	length   time.Duration
	send     bool
}

func main() {
	log.SetFlags(0)
	var opts options
	flag.IntVar(&opts.seeds, "seeds", 5, "copies for each line and setting")
	flag.IntVar(&opts.parallel, "parallel", 48, "copies at once")
	flag.DurationVar(&opts.length, "length", 20*time.Second, "the file is what the air carries in this time")
	flag.BoolVar(&opts.send, "send", false, "measure sssc send, and draw nothing")
	flag.Parse()
	hasOneTask := opts.send && flag.NArg() == 0 || !opts.send && flag.NArg() == 1
	if !hasOneTask || opts.seeds < 1 || opts.parallel < 1 || opts.length < time.Second {
		log.Fatal("usage: linkplot [-seeds N] [-parallel N] [-length 1s or more] (OUT.svg | -send)")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := run(ctx, opts, flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, opts options, plotPath string) error {
	for _, program := range []string{"sz", "rz", "kermit"} {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("%w; on Debian: apt-get install lrzsz ckermit", err)
		}
	}
	folder, err := os.MkdirTemp("", "linkplot")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	sssc, key := filepath.Join(folder, "sssc"), filepath.Join(folder, "link.key")
	for _, command := range [][]string{
		{"go", "build", "-o", sssc, "github.com/sssc/sssc/cmd/sssc"},
		{sssc, "keygen", "-o", key},
	} {
		if said, err := exec.CommandContext(ctx, command[0], command[1:]...).CombinedOutput(); err != nil {
			return fmt.Errorf("%v: %w: %s", command, err, said)
		}
	}
	stalls := watchStalls()
	if opts.send {
		err = compareSend(ctx, os.Stdout, sssc, key, opts)
	} else {
		err = compareLink(ctx, newRows(sssc, key), opts, plotPath)
	}
	fmt.Printf("\nThe simulator was kept waiting for %.1f%% of the time. Over 1%%, the shares are too low.\n", 100*stalls())
	return err
}

func compareLink(ctx context.Context, rows []row, opts options, plotPath string) error {
	if err := measure(ctx, rows, opts); err != nil {
		return err
	}
	printTable(os.Stdout, rows)
	return writePlot(plotPath, rows)
}

// measure fills in the shares. The copies wait for their lines and hardly use the
// processor, so many go at once.
func measure(ctx context.Context, rows []row, opts options) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var copies sync.WaitGroup
	slots := make(chan struct{}, opts.parallel)
	for _, r := range rows {
		for _, s := range r.settings() {
			s.shares = make([]float64, opts.seeds)
			for seed := range s.shares {
				if ctx.Err() != nil {
					break
				}
				slots <- struct{}{}
				time.Sleep(startGap)
				copies.Go(func() {
					defer func() { <-slots }()
					share, err := copyFile(ctx, r.line.WithSeed(uint64(seed)), s, opts.length)
					s.shares[seed] = share
					if err == nil {
						log.Printf("%s, %s %s, seed %d: %.3f", r.line.Name, s.tool, s.name, seed, share)
					} else if errors.Is(err, errNoCopy) {
						log.Printf("%s, %s %s, seed %d: %v", r.line.Name, s.tool, s.name, seed, err)
					} else {
						fail(err)
					}
				})
			}
		}
	}
	copies.Wait()
	return context.Cause(ctx)
}

// watchStalls measures the share of the time, until stop, in which a busy machine
// kept this process waiting for longer than a line's driver can go on by itself.
func watchStalls() (stop func() float64) {
	const period, harmless = 5 * time.Millisecond, 10 * time.Millisecond
	var stalled time.Duration
	var stopped atomic.Bool
	var watching sync.WaitGroup
	began := time.Now()
	watching.Go(func() {
		for !stopped.Load() {
			asleep := time.Now()
			time.Sleep(period)
			stalled += max(time.Since(asleep)-period-harmless, 0)
		}
	})
	return func() float64 {
		stopped.Store(true)
		watching.Wait()
		return stalled.Seconds() / time.Since(began).Seconds()
	}
}
