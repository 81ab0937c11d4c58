package oneway_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/oneway"
)

// A live log goes over UDP, with parity that follows each line within a second.
func Example() {
	key, _ := sssc.GenerateKey(sssc.AESGCM, nil)
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()

	receiver, err := oneway.Receive(ctx, "udp-listen://127.0.0.1:0", key, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer receiver.Close()

	address := strings.Replace(receiver.Address(), "udp-listen:", "udp:", 1)
	sender, err := oneway.Send(ctx, address, 0, key, &sssc.WriterOptions{Repair: 0.15, Latency: time.Second})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprintln(sender, "12:00 4.1 bar")
	fmt.Fprintln(sender, "12:01 4.2 bar")
	if err := sender.Close(); err != nil {
		log.Fatal(err)
	}

	if _, err := io.Copy(os.Stdout, receiver); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 12:00 4.1 bar
	// 12:01 4.2 bar
}

func TestASenderThatIsCalledOffLeavesATruncatedStream(t *testing.T) {
	key := keys.Must(sssc.GenerateKey(sssc.AESGCM, nil))
	for _, scheme := range []string{"udp", "tcp"} {
		bounded, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		receiver := keys.Must(oneway.Receive(bounded, scheme+"-listen://127.0.0.1:0", key, &sssc.ReaderOptions{Idle: 200 * time.Millisecond}))
		defer receiver.Close()
		ctx, callOff := context.WithCancel(bounded)
		sender := keys.Must(oneway.Send(ctx, strings.Replace(receiver.Address(), "-listen", "", 1), 0, key, nil))
		keys.Must(sender.ReadFrom(strings.NewReader("half of it")))
		got := make([]byte, 10)
		keys.Must(io.ReadFull(receiver, got))
		callOff()
		if err := sender.Close(); err == nil {
			t.Errorf("%s: Close succeeded", scheme)
		}
		if _, err := io.ReadAll(receiver); string(got) != "half of it" || !errors.Is(err, sssc.ErrDamaged) || !receiver.Stats().Truncated {
			t.Errorf("%s: got %q, %v", scheme, got, err)
		}
	}
}

func TestWhatCannotWorkIsRefused(t *testing.T) {
	key, ctx := keys.Must(sssc.GenerateKey(sssc.AES, nil)), t.Context()
	const listener = "udp-listen://127.0.0.1:0"
	receiver := keys.Must(oneway.Receive(ctx, listener, key, nil))
	defer receiver.Close()
	dialler := strings.Replace(receiver.Address(), "-listen", "", 1)
	for name, open := range map[string]func() (any, error){
		"no address":        func() (any, error) { return oneway.Send(ctx, "radio", 0, key, nil) },
		"sending to nobody": func() (any, error) { return oneway.Send(ctx, listener, 0, key, nil) },
		"a negative rate":   func() (any, error) { return oneway.Send(ctx, dialler, -1, key, nil) },
		"bare":              func() (any, error) { return oneway.Send(ctx, dialler, 0, key, &sssc.WriterOptions{Bare: true}) },
		"no key to send":    func() (any, error) { return oneway.Send(ctx, dialler, 0, nil, nil) },
		"dialling to hear":  func() (any, error) { return oneway.Receive(ctx, dialler, key, nil) },
		"no key to receive": func() (any, error) { return oneway.Receive(ctx, listener, nil, nil) },
	} {
		if _, err := open(); err == nil {
			t.Errorf("%s was taken", name)
		}
	}
}

func TestADeadlineEndsASenderWithItsOwnError(t *testing.T) {
	key := keys.Must(sssc.GenerateKey(sssc.AESGCM, nil))
	receiver := keys.Must(oneway.OpenInput(t.Context(), "udp-listen://127.0.0.1:0"))
	defer receiver.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	// At this rate the wait for the second datagram lasts past the deadline.
	sender, err := oneway.Send(ctx, strings.Replace(receiver.Address(), "udp-listen:", "udp:", 1), 1000, key, nil)
	if err == nil {
		sender.Write(make([]byte, 10_000))
		err = sender.Close()
	}
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, want the deadline's error", err)
	}
}
