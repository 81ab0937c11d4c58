//go:build unix

package linesim

import (
	"bytes"
	"io"
	"os"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestTerminalsCarryEveryByteBothWaysForOneUserAfterAnother(t *testing.T) {
	terminals, err := OpenTerminals(Clean)
	if err != nil {
		t.Skipf("no pseudo-terminal: %v", err)
	}
	defer terminals.Close()
	open := func(end End) *os.File {
		f, err := os.OpenFile(terminals.Paths[end], os.O_RDWR|unix.O_NOCTTY, 0)
		if err != nil {
			t.Fatal(err)
		}
		f.SetDeadline(time.Now().Add(time.Minute))
		return f
	}
	data := randomBytes(1152)
	for _, from := range []End{A, B} {
		sender := open(from)
		receiver := open(from.Other())
		began := time.Now()
		sender.Write(data)
		got := make([]byte, len(data))
		if _, err := io.ReadFull(receiver, got); err != nil || !bytes.Equal(got, data) {
			t.Fatalf("the bytes have changed, or %v", err)
		}
		if took := time.Since(began); took < 99*time.Millisecond {
			t.Errorf("100 ms of bytes took %v", took)
		}
		if sent := terminals.Stats(from).Sent; sent != len(data) {
			t.Errorf("%d bytes were sent", sent)
		}
		sender.Close()
		receiver.Close()
	}
}
