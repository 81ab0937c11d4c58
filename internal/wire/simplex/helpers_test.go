package simplex

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/wire/endpoint"
)

// patience is how long a test waits for what should come at once.
const patience = time.Minute

func bounded(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func randomBytes(n int) []byte {
	p := make([]byte, n)
	rand.NewChaCha8([32]byte{}).Read(p)
	return p
}

func datagramsOf(data []byte, size int) [][]byte { return slices.Collect(slices.Chunk(data, size)) }

func parse(t testing.TB, name string) endpoint.Endpoint {
	t.Helper()
	e, err := endpoint.Parse(name)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// dialling returns the endpoint that reaches a listener.
func dialling(listener interface{ String() string }) string {
	return strings.Replace(listener.String(), "-listen", "", 1)
}

func openSender(t testing.TB, name string, rate int64) *Sender {
	t.Helper()
	s, err := OpenSender(bounded(t), parse(t, name), rate)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func openReceiver(t testing.TB, name string) *Receiver {
	t.Helper()
	r, err := OpenReceiver(bounded(t), parse(t, name))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	return r
}

func expect(t *testing.T, r io.Reader, want []byte) {
	t.Helper()
	got := make([]byte, len(want))
	if n, err := io.ReadFull(r, got); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("%d of %d bytes came, or they have changed: %v", n, len(want), err)
	}
}

func awaitQueued(t *testing.T, r *Receiver, length int) {
	t.Helper()
	r.queue.mu.Lock()
	defer r.queue.mu.Unlock()
	for r.queue.length < length {
		if r.queue.err != nil {
			t.Fatalf("only %d of %d bytes are queued: %v", r.queue.length, length, r.queue.err)
		}
		r.queue.changed.Wait()
	}
}

// A fakePort has one connection, which the test supplies.
type fakePort struct {
	conn   endpoint.Conn
	traits endpoint.Traits
}

func (p fakePort) Connect(context.Context) (endpoint.Conn, error) { return p.conn, nil }
func (p fakePort) Traits() endpoint.Traits                        { return p.traits }
func (p fakePort) String() string                                 { return "fake" }
func (p fakePort) Close() error                                   { return nil }
