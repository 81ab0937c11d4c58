package main

import (
	"os"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sys/unix"
)

func TestOnlyFastDataWidensAPipe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pipe, _ := newPipe(t)
		isWide := func() bool {
			size, err := unix.FcntlInt(pipe.Fd(), unix.F_GETPIPE_SZ, 0)
			return err == nil && size >= widePipe
		}
		if isWide() {
			t.Skip("pipes are wide from the start")
		}
		watch := bulkWatch{files: []*os.File{pipe}, since: time.Now()}
		for range 100 {
			time.Sleep(10 * time.Millisecond)
			watch.add(64 << 10)
		}
		if isWide() {
			t.Fatal("6 MB/s has widened the pipe")
		}
		for range 100 {
			time.Sleep(time.Millisecond)
			watch.add(64 << 10)
		}
		if isWide() {
			return
		}
		if _, err := unix.FcntlInt(pipe.Fd(), unix.F_SETPIPE_SZ, widePipe); err != nil {
			t.Skipf("this user may have no wide pipe: %v", err)
		}
		t.Error("65 MB/s has not widened the pipe")
	})
}
