package link_test

import (
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/link"
)

// Under a rate that is below the line's, no queue ever forms from which to measure the line.
func TestAKeystrokeOvertakesBulkUnderARate(t *testing.T) {
	const rate = 3000
	synctest.Test(t, func(t *testing.T) {
		a, b, _ := linesim.Pair(linesim.Config{Delay: 100 * time.Millisecond})
		client, server := newMux(a, &link.Options{Rate: rate}), newMux(b, &link.Options{Rate: rate})
		defer closeBoth(client, server)
		bulk, sink := connectMuxes(client, server, "bulk")
		shell, terminal := connectMuxes(client, server, "shell")
		go bulk.Write(make([]byte, 1<<20))
		copied := make(chan int64)
		go func() { copied <- countFor(sink, 30*time.Second) }()

		var slowest time.Duration
		for range 10 {
			time.Sleep(2 * time.Second)
			typed := time.Now()
			shell.Write([]byte("x"))
			io.ReadFull(terminal, make([]byte, 1))
			slowest = max(slowest, time.Since(typed))
		}
		share := float64(<-copied) / 30 / rate
		bulk.Close()
		sink.Close()
		if slowest > 1200*time.Millisecond || share < 0.8 {
			t.Errorf("a keystroke took %v, and the copy had %.2f of the rate", slowest, share)
		}
	})
}

func countFor(conn net.Conn, length time.Duration) int64 {
	conn.SetReadDeadline(time.Now().Add(length))
	n, _ := io.Copy(io.Discard, conn)
	return n
}
