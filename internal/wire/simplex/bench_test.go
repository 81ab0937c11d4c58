package simplex

import (
	"fmt"
	"io"
	"testing"
	"time"
)

// BenchmarkLoopback sends full datagrams at each rate. It reports the rate at
// which their bytes went, and the share of them that did not arrive.
func BenchmarkLoopback(b *testing.B) {
	datagrams := datagramsOf(randomBytes(256*MaxDatagram), MaxDatagram)
	for _, megabits := range []int64{50, 500, 1000, 2000, 100_000} {
		b.Run(fmt.Sprintf("%dMbit", megabits), func(b *testing.B) {
			r := openReceiver(b, "udp-listen://:0")
			s := openSender(b, dialling(r), megabits*1e6/8)
			arrived := make(chan int64)
			go func() {
				n, _ := io.Copy(io.Discard, r)
				arrived <- n
			}()
			sent := 0.0
			for b.Loop() {
				if err := s.WriteDatagrams(datagrams); err != nil {
					b.Fatal(err)
				}
				sent += float64(len(datagrams) * MaxDatagram)
			}
			time.Sleep(200 * time.Millisecond) // for the socket's buffer to empty
			r.Stop()
			b.ReportMetric(8*sent/1e6/b.Elapsed().Seconds(), "Mbit/s")
			b.ReportMetric(100*(1-float64(<-arrived)/sent), "%lost")
		})
	}
}
