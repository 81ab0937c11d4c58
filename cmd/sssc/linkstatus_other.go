//go:build !unix

package main

import "os"

// notifyOfStatusRequests does nothing, since this system has no SIGUSR1.
func notifyOfStatusRequests(chan<- os.Signal) {}
