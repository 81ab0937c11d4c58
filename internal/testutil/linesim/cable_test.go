package linesim

import (
	"bytes"
	"errors"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

func TestPortsBlockAsRealOnesDo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, _ := Pair(Config{Baud: millisecondBytes, Delay: 50 * Tick})
		began := time.Now()
		data := randomBytes(1024)
		go func() {
			time.Sleep(time.Second)
			a.Write(data)
			if at := time.Since(began); at != time.Second+(1024-256)*Tick {
				t.Errorf("Write returned at %v", at)
			}
			a.Drain()
			if at := time.Since(began); at != time.Second+1024*Tick {
				t.Errorf("Drain returned at %v", at)
			}
		}()
		got := make([]byte, len(data))
		io.ReadFull(b, got)
		if at := time.Since(began); !bytes.Equal(got, data) || at != time.Second+(1024+50)*Tick {
			t.Errorf("the bytes have changed, or came at %v", at)
		}
	})
}

func TestCloseEndsReadAndWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _, _ := Pair(Clean)
		failed := make(chan error)
		for _, operation := range []func([]byte) (int, error){a.Read, a.Write} {
			go func() {
				_, err := operation(make([]byte, 1<<20))
				failed <- err
			}()
		}
		synctest.Wait()
		a.Close()
		for range 2 {
			if err := <-failed; !errors.Is(err, net.ErrClosed) {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestAClosedPortAndAnUnpluggedCableMissWhatIsSent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, cable := Pair(Clean)
		say := func(words string) {
			io.WriteString(a, words)
			time.Sleep(time.Second)
		}
		b.Close()
		say("closed")
		b = cable.Open(B)
		cable.Unplug(time.Second)
		say("unplugged")
		say("heard")
		got := make([]byte, 100)
		if n, _ := b.Read(got); string(got[:n]) != "heard" || cable.Stats(A).Unplugged != len("unplugged") {
			t.Errorf("got %q, and %+v", got[:n], cable.Stats(A))
		}
	})
}
