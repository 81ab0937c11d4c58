package tunnel

import (
	"fmt"
	"io"
	"net"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
)

// Each benchmark takes turns between a link over TCP and, in the place of its
// two ends, two relays that do not encrypt. All of it is in one process.

// The relays come with socat's buffer, and with one as large as the link's.
const socatBuffer = 8 << 10

func linkAndRelays(b *testing.B, key *keys.Key, handle func(net.Conn)) [3]net.Conn {
	service := serve(b, handle)
	entrance, _, _ := startTunnel(b, Config{Key: key}, service)
	relays := func(buffer int) net.Conn {
		far := serve(b, func(conn net.Conn) { relay(conn, service, buffer) })
		return connect(b, serve(b, func(conn net.Conn) { relay(conn, far, buffer) }))
	}
	conns := [3]net.Conn{connect(b, entrance), relays(socatBuffer), relays(session.BulkBatch)}
	for _, conn := range conns {
		conn.SetDeadline(time.Time{})
	}
	return conns
}

// race returns the mean seconds of an exchange on each connection.
func race(b *testing.B, conns [3]net.Conn, exchange func(net.Conn)) (link, smallRelay, largeRelay float64) {
	var spent [3]float64
	for _, conn := range conns {
		exchange(conn) // the handshake
	}
	for b.Loop() {
		for i, conn := range conns {
			begin := time.Now()
			exchange(conn)
			spent[i] += time.Since(begin).Seconds()
		}
	}
	b.ReportMetric(0, "ns/op")
	n := float64(b.N)
	return spent[0] / n, spent[1] / n, spent[2] / n
}

func forEachKey(b *testing.B, bench func(*testing.B, *keys.Key)) {
	b.Run(keys.AESGCM, func(b *testing.B) { bench(b, testKey) })
	for _, cipher := range []string{keys.AES, keys.WLH} {
		for _, unit := range []int{8, 32} {
			b.Run(fmt.Sprintf("%s-%d", cipher, unit), func(b *testing.B) { bench(b, keys.Must(keys.Generate(cipher, unit))) })
		}
	}
}

// BenchmarkKeystroke echoes one byte, and reports half of the round trip.
func BenchmarkKeystroke(b *testing.B) {
	forEachKey(b, func(b *testing.B, key *keys.Key) {
		conns := linkAndRelays(b, key, func(conn net.Conn) { io.Copy(struct{ io.Writer }{conn}, conn) })
		link, relay, _ := race(b, conns, func(conn net.Conn) {
			conn.Write([]byte("k"))
			expectRead(b, conn, "k")
		})
		b.ReportMetric(link/2*1e6, "link-µs")
		b.ReportMetric(relay/2*1e6, "relay-µs")
	})
}

func BenchmarkThroughput(b *testing.B) {
	const block, blocks = 1 << 20, 64
	forEachKey(b, func(b *testing.B, key *keys.Key) {
		conns := linkAndRelays(b, key, func(conn net.Conn) {
			buffer := make([]byte, block)
			for {
				for range blocks {
					if _, err := io.ReadFull(conn, buffer); err != nil {
						return
					}
				}
				conn.Write([]byte("!"))
			}
		})
		data := randomBytes(b, block)
		link, smallRelay, largeRelay := race(b, conns, func(conn net.Conn) {
			for range blocks {
				conn.Write(data)
			}
			expectRead(b, conn, "!")
		})
		b.ReportMetric(block*blocks/link/1e6, "link-MB/s")
		b.ReportMetric(smallRelay/link, "x-8KiB-relay")
		b.ReportMetric(largeRelay/link, "x-256KiB-relay")
	})
}
