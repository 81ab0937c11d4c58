package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/internal/wire/simplex"
)

// A wireEnd is a process of encrypt or decrypt, which is killed if it stalls.
type wireEnd struct {
	*exec.Cmd
	stderr  *bufio.Reader
	address string // where it listens, if it does
}

func newWireEnd(t testing.TB, args ...string) *wireEnd {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	return &wireEnd{Cmd: exec.CommandContext(ctx, "sssc", args...)}
}

// start returns once a listener has said where it is.
func (e *wireEnd) start(t testing.TB) *wireEnd {
	t.Helper()
	stderr, err := e.StderrPipe()
	if err == nil {
		err = e.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	e.stderr = bufio.NewReader(stderr)
	if strings.Contains(e.String(), "-listen://") {
		line, _ := e.stderr.ReadString('\n')
		_, address, ok := strings.Cut(line, "-listen://")
		if !ok {
			t.Fatalf("%s said %q", e, line)
		}
		e.address = strings.TrimSpace(address)
	}
	return e
}

func (e *wireEnd) end() (code int, stderr string) {
	said, _ := io.ReadAll(e.stderr)
	e.Wait()
	return e.ProcessState.ExitCode(), string(said)
}

func (e *wireEnd) expect(t testing.TB, code int, message string) {
	t.Helper()
	if got, said := e.end(); got != code || !strings.Contains(said, message) {
		t.Fatalf("%s: want exit code %d and %q, got %d and:\n%s", e, code, message, got, said)
	}
}

func tempFile(t testing.TB, content []byte) (path string) {
	path = filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func gcmKeyFile(t testing.TB) (path string) { return tempFile(t, gcmKey(t).Encode()) }

// A diode passes datagrams on, and loses some. It holds back the latest few, so
// that those are lost if no more come.
type diode struct {
	lostFirst, lostLast int
	lostShare           float64
	random              *rand.Rand
}

// open returns the address on which the diode listens.
func (d *diode) open(t *testing.T, to string) string {
	in, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { in.Close() })
	in.SetReadBuffer(4 << 20)
	out, err := net.Dial("udp", to)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { out.Close() })
	// The queue holds a whole test, so that a busy machine adds no loss here.
	queue := make(chan []byte, 1<<15)
	go d.receive(in, queue)
	go d.forward(queue, out)
	return in.LocalAddr().String()
}

func (d *diode) receive(in io.Reader, queue chan<- []byte) {
	defer close(queue)
	for buffer := make([]byte, simplex.MaxDatagram); ; { // a larger one is cut, and so lost
		n, err := in.Read(buffer)
		if err != nil {
			return
		}
		queue <- bytes.Clone(buffer[:n])
	}
}

func (d *diode) forward(queue <-chan []byte, out io.Writer) {
	var held [][]byte
	count := 0
	for datagram := range queue {
		count++
		if count > d.lostFirst && d.random.Float64() >= d.lostShare {
			held = append(held, datagram)
		}
		if len(held) > d.lostLast {
			out.Write(held[0])
			held = held[1:]
		}
		if count%16 == 0 { // a backlog must not flood the receiver
			time.Sleep(time.Millisecond)
		}
	}
}

func raceDetectorIsOn() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// safeLoopbackRate is one at which a busy machine adds little loss of its own.
func safeLoopbackRate(t *testing.T) string {
	receiver, err := simplex.OpenReceiver(t.Context(), endpoint.Endpoint{Kind: endpoint.UDPListen, Address: "127.0.0.1:0"})
	if err != nil {
		t.Fatal(err)
	}
	defer receiver.Close()
	if receiver.SocketBuffer() < smallSocketBuffer {
		return "12Mbit"
	}
	if raceDetectorIsOn() { // which makes the receiver several times slower
		return "20Mbit"
	}
	return "70Mbit"
}

func TestAFileCrossesALossyDiodeWhole(t *testing.T) {
	plaintext := streamtest.Bytes(streamtest.Seeded("diode"), 20e6)
	file := tempFile(t, plaintext)
	identity, err := age.GenerateX25519Identity()
	if err != nil {
		t.Fatal(err)
	}
	keyFile := gcmKeyFile(t)
	rate := safeLoopbackRate(t)
	seeds := testenv.Pick(1, 4)
	for seed := range seeds {
		to, from := []string{"-k", keyFile}, []string{"-k", keyFile}
		if seed%2 == 1 {
			to = []string{"-r", identity.Recipient().String()}
			from = []string{"-i", tempFile(t, []byte(identity.String()))}
		}
		t.Run(fmt.Sprintf("seed %d with %s", seed, to[0]), func(t *testing.T) {
			var got bytes.Buffer
			// Without --idle, only the parity can tell the receiver that the stream has ended.
			receiver := newWireEnd(t, append([]string{"decrypt", "--wire", "udp-listen://127.0.0.1:0"}, from...)...)
			receiver.Stdout = &got
			d := diode{lostFirst: 100, lostLast: 100, lostShare: 0.05, random: streamtest.Seeded(t.Name())}
			address := d.open(t, receiver.start(t).address)
			sender := newWireEnd(t, append([]string{"encrypt", "--repair", "15%", "--wire", "udp://" + address, "--rate", rate, file}, to...)...)
			sender.start(t).expect(t, 0, "")
			receiver.expect(t, 0, "of them repaired")
			if !bytes.Equal(got.Bytes(), plaintext) {
				t.Errorf("got %d bytes that are not the file", got.Len())
			}
		})
	}
}

func logLines(n int) (lines []string) {
	for i := range n {
		lines = append(lines, fmt.Sprintf("reading %d is %s\n", i, strings.Repeat("x", i*7%61)))
	}
	return lines
}

func TestAGapOnAWireJoinsNoHalfLinesAndIdleEndsTheWait(t *testing.T) {
	lines := logLines(2000)
	key := gcmKeyFile(t)
	var got strings.Builder
	receiver := newWireEnd(t, "decrypt", "-k", key, "--wire", "udp-listen://127.0.0.1:0", "--idle", "2s")
	receiver.Stdout = &got
	d := diode{lostLast: 2, lostShare: 0.2, random: streamtest.Seeded("gaps")}
	address := d.open(t, receiver.start(t).address)
	newWireEnd(t, "encrypt", "-k", key, "--wire", "udp://"+address, tempFile(t, []byte(strings.Join(lines, "")))).start(t).expect(t, 0, "sending at 50Mbit")
	receiver.expect(t, exitNegative, "and the end is missing")

	count, gaps, next := 0, 0, 0
	for line := range strings.Lines(got.String()) {
		var i int
		fmt.Sscanf(line, "reading %d", &i)
		if i < next || i >= len(lines) || line != lines[i] {
			t.Fatalf("%q was never sent", line)
		} else if i > next {
			gaps++
		}
		next = i + 1
		count++
	}
	if count < len(lines)/2 || gaps < 3 {
		t.Errorf("%d lines came out, with %d gaps", count, gaps)
	}
}

func TestAReceiverFollowsOneSenderAfterAnother(t *testing.T) {
	key := gcmKeyFile(t)
	receiver := newWireEnd(t, "decrypt", "-k", key, "--wire", "udp-listen://127.0.0.1:0", "--follow")
	stdout, _ := receiver.StdoutPipe()
	receiver.start(t)
	for _, line := range logLines(2) {
		sender := newWireEnd(t, "encrypt", "-k", key, "--repair", "10%", "--wire", "udp://"+receiver.address)
		stdin, _ := sender.StdinPipe()
		sender.start(t)
		// With parity, only a live stream sends a line while its input is open.
		io.WriteString(stdin, line)
		got := make([]byte, len(line))
		if _, err := io.ReadFull(stdout, got); err != nil || string(got) != line {
			t.Fatalf("got %q, %v", got, err)
		}
		stdin.Close()
		sender.expect(t, 0, "")
	}
	receiver.Process.Kill()
	receiver.end()
}

func TestASenderWarnsOnlyIfDataFoundNoReceiver(t *testing.T) {
	key, file := gcmKeyFile(t), tempFile(t, make([]byte, 100_000))
	receiver := newWireEnd(t, "decrypt", "-k", key, "--wire", "udp-listen://127.0.0.1:0").start(t)
	send := func() (stderr string) {
		_, stderr = newWireEnd(t, "encrypt", "-k", key, "--repair", "200%", "--rate", "1MB", "--wire", "udp://"+receiver.address, file).start(t).end()
		return stderr
	}
	if said := send(); said != "" {
		t.Errorf("with a receiver, the sender said %q", said)
	}
	receiver.expect(t, 0, "")
	if said := send(); runtime.GOOS == "linux" && !strings.Contains(said, "did not arrive") {
		t.Errorf("without a receiver, the sender said %q", said)
	}
}

func TestBothEndsOfATCPWireFinish(t *testing.T) {
	key := gcmKeyFile(t)
	plaintext := streamtest.Bytes(streamtest.Seeded("tcp"), 3e6)
	for _, listener := range []int{0, 1} {
		var got bytes.Buffer
		ends := []*wireEnd{
			newWireEnd(t, "encrypt", "-k", key, "--repair", "200%", tempFile(t, plaintext)),
			newWireEnd(t, "decrypt", "-k", key),
		}
		ends[1].Stdout = &got
		first, second := ends[listener], ends[1-listener]
		first.Args = append(first.Args, "--wire", "tcp-listen://127.0.0.1:0")
		second.Args = append(second.Args, "--wire", "tcp://"+first.start(t).address)
		second.start(t).expect(t, 0, "")
		first.expect(t, 0, "")
		if !bytes.Equal(got.Bytes(), plaintext) {
			t.Errorf("%s: got %d bytes that are not the file", first, got.Len())
		}
	}
}

// BenchmarkHighestWholeRate raises --rate between two processes on loopback, until
// a run is not whole or the sender gets no faster. It reports the last --rate at
// which every run was whole, and the plaintext that the slowest of them carried.
// Run it once, with -benchtime 1x.
func BenchmarkHighestWholeRate(b *testing.B) {
	if testing.Short() {
		b.Skip("takes three minutes")
	}
	const size, runs = 256 << 20, 3
	file, key := tempFile(b, streamtest.Bytes(streamtest.Seeded("rate"), size)), gcmKeyFile(b)
	for _, parity := range [][]string{{}, {"--repair=15%"}} {
		b.Run(fmt.Sprint(parity), func(b *testing.B) {
			var highest, carried float64
			for _, mbit := range []float64{250, 500, 750, 1000, 1500, 2000, 3000, 4000, 6000, 8000, 12000} {
				slowest, err := time.Duration(0), error(nil)
				for i := 0; i < runs && err == nil; i++ {
					var took time.Duration
					took, err = sendOverLoopback(b, key, append(parity, fmt.Sprintf("--rate=%vMbit", mbit), file))
					slowest = max(slowest, took)
				}
				pace := size * 8e-6 / slowest.Seconds()
				b.Logf("--rate %vMbit: %.0f Mbit/s of plaintext; loss: %v", mbit, pace, err)
				if err != nil || pace < 1.05*carried {
					break
				}
				highest = mbit
				carried = pace
			}
			b.ReportMetric(highest, "rate-Mbit/s")
			b.ReportMetric(carried, "plaintext-Mbit/s")
			b.ReportMetric(0, "ns/op")
		})
	}
}

// sendOverLoopback returns how long both ends took, and an error if the receiver lost anything.
func sendOverLoopback(b *testing.B, key string, flags []string) (time.Duration, error) {
	receiver := newWireEnd(b, "decrypt", "-k", key, "--wire", "udp-listen://127.0.0.1:0", "--idle", "2s").start(b)
	began := time.Now()
	newWireEnd(b, append([]string{"encrypt", "-k", key, "--wire", "udp://" + receiver.address}, flags...)...).start(b).expect(b, 0, "")
	if code, said := receiver.end(); code != 0 {
		_, summary, _ := strings.Cut(said, "is damaged: ")
		return time.Since(began), errors.New(strings.SplitN(summary, "\n", 2)[0])
	}
	return time.Since(began), nil
}
