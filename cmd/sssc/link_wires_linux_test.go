package main

import (
	"io"
	"math/rand/v2"
	"net"
	"os"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/sssc/sssc/channel"
	"github.com/sssc/sssc/internal/keys"
)

// noisyWires each lay a wire that makes faults, and return its two endpoints.
var noisyWires = map[string]func(*testing.T) [2]string{"serial": noisySerial, "serial-fec": codedSerial, "tcp": noisyTCP, "udp": noisyUDP}

func codedSerial(t *testing.T) [2]string {
	wires := noisySerial(t)
	return [2]string{wires[0] + "?fec=on", wires[1] + "?fec=on"}
}

func noisy(w io.Writer, seed uint64) io.Writer {
	return keys.Must(channel.NewWriter(w, channel.Config{Flip: 2e-6, Drop: 1e-5, Insert: 1e-5, Seed: seed}))
}

func noisySerial(t *testing.T) (wires [2]string) {
	var masters [2]*os.File
	for i := range masters {
		master, device, err := pty.Open()
		if err != nil {
			t.Skipf("no pseudo-terminal: %v", err)
		}
		t.Cleanup(func() {
			device.Close()
			master.Close()
		})
		keys.Must(term.MakeRaw(int(device.Fd())))
		masters[i], wires[i] = master, "serial:"+device.Name()
	}
	go io.Copy(noisy(masters[0], 0), masters[1])
	go io.Copy(noisy(masters[1], 1), masters[0])
	return wires
}

func noisyTCP(t *testing.T) [2]string {
	relay, listener := keys.Must(net.Listen("tcp", "127.0.0.1:0")), "127.0.0.1:"+freePort("tcp")
	t.Cleanup(func() { relay.Close() })
	pass := func(to, from net.Conn, seed uint64) {
		io.Copy(noisy(to, seed), from)
		to.Close()
	}
	go func() {
		for seed := uint64(0); ; seed += 2 {
			near, err := relay.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", listener)
			if err != nil {
				near.Close()
				continue
			}
			go pass(far, near, seed)
			go pass(near, far, seed+1)
		}
	}()
	return [2]string{"tcp://" + relay.Addr().String(), "tcp-listen://" + listener}
}

// noisyUDP also loses, repeats and reorders datagrams.
func noisyUDP(t *testing.T) [2]string {
	relay := keys.Must(net.ListenPacket("udp", "127.0.0.1:0"))
	listener := keys.Must(net.ResolveUDPAddr("udp", "127.0.0.1:"+freePort("udp")))
	t.Cleanup(func() { relay.Close() })
	go func() {
		r, buffer := rand.New(rand.NewPCG(1, 2)), make([]byte, 2048)
		var dialler, heldFor net.Addr
		var held []byte
		for {
			n, from, err := relay.ReadFrom(buffer)
			if err != nil {
				return
			}
			to := dialler
			if from.String() != listener.String() {
				dialler, to = from, listener
			}
			switch r.IntN(100) {
			case 0:
				continue
			case 1:
				relay.WriteTo(buffer[:n], to)
			case 2:
				buffer[r.IntN(n)] ^= 1
			case 3:
				held, heldFor = append(held[:0], buffer[:n]...), to
				continue
			}
			relay.WriteTo(buffer[:n], to)
			if heldFor != nil {
				relay.WriteTo(held, heldFor)
				heldFor = nil
			}
		}
	}()
	return [2]string{"udp://" + relay.LocalAddr().String(), "udp-listen://" + listener.String()}
}
