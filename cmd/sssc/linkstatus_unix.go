//go:build unix

package main

import (
	"os"
	"os/signal"
	"syscall"
)

// notifyOfStatusRequests has SIGUSR1 sent to requests.
func notifyOfStatusRequests(requests chan<- os.Signal) { signal.Notify(requests, syscall.SIGUSR1) }
