package link_test

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/link"
)

func openLoopbackEndpoints(t *testing.T, network string) (listener, dialler *link.Endpoint) {
	listener = keys.Must(link.OpenEndpoint(t.Context(), network+"-listen://127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	dialler = keys.Must(link.OpenEndpoint(t.Context(), strings.Replace(listener.Address(), "-listen", "", 1)))
	t.Cleanup(func() { dialler.Close() })
	return listener, dialler
}

// carryOverEndpoints connects two endpoints, and checks that a message crosses.
func carryOverEndpoints(t *testing.T, from, to *link.Endpoint, message string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	sent := make(chan error, 1)
	go func() {
		conn, err := from.Connect(ctx, key, nil)
		if err == nil {
			io.WriteString(conn, message)
			err = conn.Close()
		}
		sent <- err
	}()
	conn, err := to.Connect(ctx, key, nil)
	if err != nil {
		t.Fatal(err)
	}
	conn.SetDeadline(time.Now().Add(20 * time.Second))
	got, err := io.ReadAll(conn)
	conn.Close()
	if err := errors.Join(err, <-sent); err != nil || string(got) != message {
		t.Fatalf("got %q and %v, want %q", got, err, message)
	}
}

func TestAnEndpointGivesOneConnAfterAnother(t *testing.T) {
	for _, network := range []string{"tcp", "udp"} {
		t.Run(network, func(t *testing.T) {
			listener, dialler := openLoopbackEndpoints(t, network)
			carryOverEndpoints(t, dialler, listener, "first")
			carryOverEndpoints(t, listener, dialler, "second")
		})
	}
}

func TestSilentStrangersDoNotKeepThePeerFromAnEndpoint(t *testing.T) {
	listener, dialler := openLoopbackEndpoints(t, "tcp")
	for range 40 {
		stranger := keys.Must(net.Dial("tcp", strings.TrimPrefix(listener.Address(), "tcp-listen://")))
		defer stranger.Close()
	}
	carryOverEndpoints(t, dialler, listener, "let me in")
}

func TestConnectWaitsOutAPeerWithAnotherKey(t *testing.T) {
	listener, dialler := openLoopbackEndpoints(t, "tcp")
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	results := make(chan error)
	for _, e := range []*link.Endpoint{listener, dialler} {
		go func() {
			_, err := e.Connect(ctx, keys.Must(sssc.GenerateKey(sssc.AESGCM, nil)), nil)
			results <- err
		}()
	}
	for range 2 {
		if err := <-results; !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v, want the deadline's error", err)
		}
	}
}

func TestAddressesThatCannotCarryALink(t *testing.T) {
	for address, want := range map[string]string{"udp://239.1.2.3:9000": "multicast", "serial:absent?bits=7": "bits=8"} {
		if err := link.CheckAddress(address); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want a word of %s", address, err, want)
		}
	}
}
